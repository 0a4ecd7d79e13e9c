// The user's roots as trees of folders, read as they are opened.

import { compareText } from '../format.js';
import { parentOf, trail } from '../paths.js';
import * as api from '../server/api.js';
import { isPassing } from '../server/http.js';
import { me, placeName } from '../state.js';
import { closest, find, h, icon, patch, uniqueID } from './dom.js';

const firstShown = 200;

export class Tree {
  /** The subfolders of each folder that was read. @type {Map<string, string[]>} */
  #below = new Map();
  #open = new Set(['/']);
  /** Folders whose subfolders all show, however many. @type {Set<string>} */
  #whole = new Set();
  /** @type {string[]} */ #visible = [];
  #cursor = '';
  #id = uniqueID();
  #choose;
  #eager;
  chosen = '';

  /**
   * @param {string} label @param {(path: string) => void} choose
   * @param {{eager?: boolean}} [options] eager: the arrow keys choose, without Enter
   */
  constructor(label, choose, { eager = false } = {}) {
    this.#choose = choose;
    this.#eager = eager;
    this.element = h('div', { class: 'tree', role: 'tree', tabindex: 0, 'aria-label': label });
    this.element.addEventListener('click', (event) => this.#onClick(event));
    this.element.addEventListener('keydown', (event) => this.#onKey(event));
  }

  /** Takes a listing that someone else has read. @param {string} path @param {api.Entry[]} entries */
  learn(path, entries) {
    this.#below.set(path, entries.filter((entry) => entry.folder).map((entry) => entry.path)
      .sort((a, b) => Number(b === me.home) - Number(a === me.home) || compareText(a, b)));
    this.#draw();
  }

  /** Marks a folder as chosen, and opens it and those above it. "" chooses none. @param {string} path */
  async reveal(path) {
    this.chosen = path;
    if (path) this.#cursor = path;
    if (path && !this.#eager) this.#open.add(path); // the view that opens reads it, and tells learn
    this.element.ariaBusy = 'true';
    await Promise.all(['/', ...trail(this.#eager ? path : parentOf(path))].map((folder) => this.#expand(folder)));
    this.element.ariaBusy = 'false';
    this.#moveTo(this.#cursor);
  }

  /** Reads the open folders again. @param {string} except one that learn will hear of */
  async refresh(except) {
    for (const path of this.#below.keys()) if (!this.#open.has(path) && path !== except) this.#below.delete(path);
    for (const path of ['/', ...this.#visible]) {
      if (path !== except && this.#open.has(path) && (path === '/' || this.#visible.includes(path))) await this.#read(path);
    }
  }

  /** @param {string} path */
  async #read(path) {
    try {
      this.learn(path, await api.entries(await api.describe(path)));
    } catch (error) {
      // While the server is away, what was read stays. Of any other fault, opening the folder as a view tells.
      if (!isPassing(error) || path !== '/' && !this.#below.has(path)) this.#open.delete(path);
      this.#draw();
    }
  }

  /** @param {string} path */
  async #expand(path) {
    this.#open.add(path);
    if (this.#below.has(path)) this.#draw();
    else await this.#read(path);
  }

  /** @param {string} path */
  #collapse(path) {
    this.#open.delete(path);
    this.#moveTo(path);
  }

  #draw() {
    this.#visible = [];
    const rows = this.#branch('/', 1);
    if (!this.#visible.includes(this.#cursor)) this.#cursor = this.#visible[0] ?? '';
    const current = rows.find((row) => row.dataset.folder === this.#cursor);
    current?.classList.add('current');
    patch(this.element, rows);
    this.element.setAttribute('aria-activedescendant', current?.id ?? '');
  }

  /** @param {string} folder @param {number} level @returns {HTMLElement[]} */
  #branch(folder, level) {
    const all = this.#open.has(folder) && this.#below.get(folder) || [];
    const near = new Set(trail(this.chosen));
    const shown = all.filter((path, i) => i < firstShown || this.#whole.has(folder) || near.has(path));
    const rows = shown.flatMap((path) => {
      this.#visible.push(path);
      const leaf = this.#below.get(path)?.length === 0;
      const row = h('div', {
        role: 'treeitem', id: `${this.#id}-${this.#visible.length}`, title: placeName(path), 'data-folder': path, 'aria-level': level,
        'aria-selected': String(path === this.chosen), 'aria-expanded': !leaf && String(this.#open.has(path)),
      }, h('span', { class: 'twist' }, !leaf && icon('right')),
      icon(level === 1 && path.startsWith('/~') ? 'home' : 'folder'), h('span', { class: 'clip' }, placeName(path)));
      row.style.setProperty('--level', String(level));
      return [row, ...this.#branch(path, level + 1)];
    });
    if (shown.length < all.length) {
      const more = h('div', { class: 'muted', 'data-more': folder }, `Show ${(all.length - shown.length).toLocaleString()} more`);
      more.style.setProperty('--level', String(level + 2));
      rows.push(more);
    }
    return rows;
  }

  /** @param {string | undefined} path */
  #moveTo(path) {
    if (path) this.#cursor = path;
    this.#draw();
    find(this.element, '.current')?.scrollIntoView({ block: 'nearest' });
  }

  /** @param {string} path */
  #pick(path) {
    this.chosen = path;
    this.#moveTo(path);
    this.#choose(path);
  }

  /** @param {MouseEvent} event */
  #onClick(event) {
    const more = closest(event, '[data-more]')?.dataset.more;
    const path = closest(event, '[data-folder]')?.dataset.folder;
    if (more) {
      this.#whole.add(more);
      this.#draw();
    } else if (path && closest(event, '.twist')) {
      if (this.#open.has(path)) this.#collapse(path);
      else this.#expand(path);
    } else if (path) {
      this.#pick(path);
      if (this.#eager) this.#expand(path);
    }
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const path = this.#cursor;
    if (!path || event.altKey) return;
    // The keyboard has no "Show more": walking to the end of a long folder shows the rest.
    if (this.#below.get(parentOf(path))?.[firstShown - 1] === path) this.#whole.add(parentOf(path));
    this.#draw();
    const at = this.#visible.indexOf(path);
    const open = this.#open.has(path) && this.#below.get(path)?.length !== 0;
    /** @param {string | undefined} to */
    const step = (to) => () => to && to !== '/' && (this.#eager ? this.#pick(to) : this.#moveTo(to));
    /** @type {Record<string, (() => unknown) | undefined>} */
    const actions = {
      ArrowDown: step(this.#visible[at + 1]),
      ArrowUp: step(this.#visible[at - 1]),
      Home: step(this.#visible[0]),
      End: step(this.#visible.at(-1)),
      ArrowRight: open ? step(this.#below.get(path)?.[0]) : () => this.#expand(path),
      ArrowLeft: open ? () => this.#collapse(path) : step(parentOf(path)),
      ' ': () => this.#pick(path),
      Enter: () => {
        this.#pick(path);
        this.element.closest('form')?.requestSubmit();
      },
    };
    const act = actions[event.key];
    if (!act) return;
    event.preventDefault();
    act();
  }
}
