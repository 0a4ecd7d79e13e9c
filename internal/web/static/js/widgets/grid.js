// A sortable table with a selection, as rows or as tiles. Only the rows in sight exist as elements,
// so its length does not matter. The focus stays on the table itself, which
// names its current row to screen readers.

import { byName } from '../format.js';
import { closest, h, icon, patch, uniqueID } from './dom.js';
import { openMenu } from './menu.js';

/** @import { Child } from './dom.js' */
/** @import { Command } from './menu.js' */
/** @typedef {{name: string, folder: boolean}} Row */
/**
 * @template T
 * @typedef {{id: string, label: string, cell: (item: T) => Child | Child[], compare?: (a: T, b: T) => number}} Column
 */
/**
 * @template T
 * @typedef {object} GridOptions
 * @property {string} label
 * @property {Column<T>[]} columns
 * @property {{by: string, descending: boolean}} order changed in place when the user sorts
 * @property {(item: T) => string} key
 * @property {(items: T[]) => Command[]} commands
 * @property {(item: T) => unknown} [open] for Enter, or a click on a link of class "open"
 * @property {(item: T, column: string) => unknown} [inspect] for any other click
 * @property {(item: T) => unknown} [moved] the keyboard went to another row
 * @property {(item: T) => Node} [tile] the picture on an item's tile
 * @property {(row: HTMLElement, item: T) => void} [decorate]
 */

const rowHeight = 48;
const tileHeight = 184;
const leastTileWidth = 168;
const spareHeight = 8 * rowHeight;

/** @template {Row} T */
export class Grid {
  /** @type {T[]} */ items = [];
  /** @type {Set<string>} */ #selected = new Set();
  /** @type {Map<number, HTMLElement>} */ #rows = new Map();
  #tiles = false;
  #across = 1;
  #cursor = 0;
  #anchor = 0;
  #typed = { text: '', at: 0 };
  #id = uniqueID();
  #options;
  #onSelect;
  #body = h('div', { class: 'rows', role: 'rowgroup' });
  /** @type {HTMLInputElement} */
  #all = h('input', { type: 'checkbox', 'aria-label': 'Select all', onchange: () => this.selectAll(this.#all.checked) });
  #headers;

  /** @param {GridOptions<T>} options @param {() => void} onSelect @param {AbortSignal} signal */
  constructor(options, onSelect, signal) {
    this.#options = options;
    this.#onSelect = onSelect;
    this.#headers = options.columns.map((column) =>
      h('div', { role: 'columnheader', class: `cell ${column.id}` }, column.compare
        ? h('button', { onclick: () => this.#sortBy(column.id) }, column.label, icon('up'))
        : h('span', { class: 'unseen' }, column.label)));
    this.element = h('div', { class: 'grid', role: 'grid', tabindex: 0, 'aria-label': options.label, 'aria-multiselectable': 'true' },
      h('div', { class: 'row head', role: 'row', 'aria-rowindex': 1 },
        h('div', { class: 'cell pick', role: 'columnheader' }, h('label', {}, this.#all, h('span', { class: 'unseen' }, 'Select all'))),
        this.#headers,
        h('div', { class: 'cell more', role: 'columnheader' }, h('span', { class: 'unseen' }, 'Actions'))),
      this.#body);
    this.element.addEventListener('scroll', () => this.#draw(), { passive: true });
    this.element.addEventListener('keydown', (event) => this.#onKey(event));
    this.element.addEventListener('contextmenu', (event) => this.#onContextMenu(event));
    this.#body.addEventListener('click', (event) => this.#onClick(event));
    const sizes = new ResizeObserver(() => this.#draw());
    sizes.observe(this.element);
    signal.addEventListener('abort', () => sizes.disconnect());
  }

  get selection() {
    return this.#selected.size ? this.items.filter((item) => this.#isSelected(item)) : [];
  }

  /** Returns what a command on one row applies to: the selection, if the row is in it. @param {T} item */
  targets(item) {
    return this.#isSelected(item) ? this.selection : [item];
  }

  /** Shows other items, and keeps the selection and the current row as far as they remain. @param {T[]} items */
  setItems(items) {
    const { key, columns, order } = this.#options;
    const current = this.#cursor > 0 && key(this.items[this.#cursor]);
    const { compare = byName } = columns.find((column) => column.id === order.by) ?? {};
    const sign = order.descending ? -1 : 1;
    this.items = items.toSorted((a, b) => Number(b.folder) - Number(a.folder) || sign * (compare(a, b) || byName(a, b)));
    this.#selected = new Set(this.selection.map(key));
    const at = current ? this.items.findIndex((item) => key(item) === current) : -1;
    this.#cursor = this.#anchor = at >= 0 ? at : this.#clamp(this.#cursor);
    columns.forEach((column, i) => {
      this.#headers[i].ariaSort = column.id !== order.by ? null : order.descending ? 'descending' : 'ascending';
    });
    this.element.ariaRowCount = String(items.length + 1);
    for (const [index, row] of this.#rows) {
      if (index < items.length && row.dataset.key === key(this.items[index])) patch(row, this.#cells(this.items[index]));
      else this.#dropRow(index);
    }
    this.#selectionChanged();
  }

  /** @param {boolean} on */
  showTiles(on) {
    if (on === this.#tiles) return;
    this.element.classList.toggle('tiles', this.#tiles = on);
    for (const index of this.#rows.keys()) this.#dropRow(index);
    this.#moveTo(this.#cursor);
  }

  get #height() {
    return this.#tiles ? tileHeight : rowHeight;
  }

  /** @param {boolean} on */
  selectAll(on) {
    this.#selected = new Set(on ? this.items.map(this.#options.key) : []);
    this.#selectionChanged();
  }

  /** Makes a row the current one, and returns its item. @param {string} key */
  reveal(key) {
    const at = this.items.findIndex((item) => this.#options.key(item) === key);
    if (at < 0) return undefined;
    this.#moveTo(this.#anchor = at);
    return this.items[at];
  }

  /** @param {T} item */
  #isSelected(item) {
    return this.#selected.has(this.#options.key(item));
  }

  /** @param {number} index */
  #clamp(index) {
    return Math.max(0, Math.min(index, this.items.length - 1));
  }

  /** @param {string} id */
  #sortBy(id) {
    const { order } = this.#options;
    order.descending = order.by === id && !order.descending;
    order.by = id;
    this.#cursor = this.element.scrollTop = 0;
    this.setItems(this.items);
  }

  #selectionChanged() {
    const n = this.#selected.size;
    this.#all.checked = n > 0 && n === this.items.length;
    this.#all.indeterminate = n > 0 && n < this.items.length;
    this.#draw();
    this.#onSelect();
  }

  #draw() {
    const height = this.#height;
    const across = this.#across = this.#tiles ? Math.max(2, Math.floor(this.element.clientWidth / leastTileWidth)) : 1;
    this.element.style.setProperty('--row', `${height}px`);
    this.element.style.setProperty('--across', String(across));
    this.#body.style.height = `${Math.ceil(this.items.length / across) * height}px`;
    const { scrollTop, clientHeight } = this.element;
    const first = Math.max(0, Math.floor((scrollTop - spareHeight) / height) * across);
    const end = Math.min(this.items.length, Math.ceil((scrollTop + clientHeight + spareHeight) / height) * across);
    const wanted = new Set(Array.from({ length: Math.max(0, end - first) }, (_, i) => first + i));
    if (this.items.length) wanted.add(this.#cursor);
    for (const index of this.#rows.keys()) if (!wanted.has(index)) this.#dropRow(index);
    /** @type {HTMLElement | null} */
    let below = null;
    for (const index of [...wanted].sort((a, b) => b - a)) {
      /** @type {HTMLElement} */
      const row = this.#rows.get(index) ?? this.#body.insertBefore(this.#makeRow(index), below);
      const selected = this.#isSelected(this.items[index]);
      const box = row.querySelector('input');
      if (box) box.checked = selected;
      row.style.top = `${Math.floor(index / across) * height}px`;
      row.style.left = `${index % across * 100 / across}%`;
      row.ariaSelected = String(selected);
      row.classList.toggle('current', index === this.#cursor);
      this.#rows.set(index, below = row);
    }
    this.element.setAttribute('aria-activedescendant', this.#rows.get(this.#cursor)?.id ?? '');
  }

  /** @param {number} index */
  #makeRow(index) {
    const item = this.items[index];
    const row = h('div', {
      class: 'row', role: 'row', id: `${this.#id}-${index}`, 'aria-rowindex': index + 2, 'data-index': index, 'data-key': this.#options.key(item),
    }, this.#cells(item));
    this.#options.decorate?.(row, item);
    return row;
  }

  /** @param {number} index */
  #dropRow(index) {
    this.#rows.get(index)?.remove();
    this.#rows.delete(index);
  }

  /** @param {T} item */
  #cells(item) {
    return [
      h('div', { class: 'cell pick', role: 'gridcell', 'data-column': 'pick' },
        h('input', { type: 'checkbox', tabindex: -1, 'aria-label': `Select ${item.name}` })),
      ...(this.#tiles ? [h('div', { class: 'cell picture', role: 'gridcell', 'data-column': 'picture' }, this.#options.tile?.(item))] : []),
      ...this.#options.columns.map((column) =>
        h('div', { class: `cell ${column.id}`, role: 'gridcell', 'data-column': column.id }, column.cell(item))),
      h('div', { class: 'cell more', role: 'gridcell', 'data-column': 'more' },
        h('button', { class: 'icon-button', tabindex: -1, 'aria-haspopup': 'menu', 'aria-label': `Actions for ${item.name}` }, icon('more'))),
    ];
  }

  /** @param {number} index */
  #moveTo(index) {
    this.#cursor = this.#clamp(index);
    this.#draw();
    this.#rows.get(this.#cursor)?.scrollIntoView({ block: 'nearest' });
  }

  #toggle() {
    const key = this.#options.key(this.items[this.#cursor]);
    if (!this.#selected.delete(key)) this.#selected.add(key);
    this.#anchor = this.#cursor;
    this.#selectionChanged();
  }

  #selectRange() {
    const range = this.items.slice(Math.min(this.#anchor, this.#cursor), Math.max(this.#anchor, this.#cursor) + 1);
    this.#selected = new Set(range.map(this.#options.key));
    this.#selectionChanged();
  }

  /** @param {DOMRect} [near] */
  #menu(near = this.#rows.get(this.#cursor)?.lastElementChild?.getBoundingClientRect()) {
    if (near) openMenu(this.#options.commands(this.targets(this.items[this.#cursor])), near);
  }

  /** Makes the row under the pointer the current one. @param {Event} event */
  #point(event) {
    const row = closest(event, '[data-index]');
    if (!row) return false;
    this.element.focus({ preventScroll: true });
    this.#cursor = Number(row.dataset.index);
    this.#draw();
    return true;
  }

  /** @param {MouseEvent} event */
  #onClick(event) {
    const link = closest(event, 'a');
    const adding = event.ctrlKey || event.metaKey;
    if (link && (adding || !link.matches('.open')) || !this.#point(event)) return undefined;
    if (link) event.preventDefault();
    const item = this.items[this.#cursor];
    const column = closest(event, '[data-column]')?.dataset.column ?? '';
    if (event.shiftKey) return this.#selectRange();
    this.#anchor = this.#cursor;
    if (column === 'more') return this.#menu();
    if (closest(event, 'button')) return undefined; // it has a listener of its own
    if (link || column === 'picture' && !adding) return this.#options.open?.(item);
    if (column === 'pick' || adding || !this.#options.inspect) return this.#toggle();
    return this.#options.inspect(item, column);
  }

  /** @param {MouseEvent} event */
  #onContextMenu(event) {
    if (this.#point(event)) this.#menu(new DOMRect(event.clientX, event.clientY));
    else if (event.target === this.element && event.button !== 2 && this.items.length) this.#menu(); // by the menu key
    else return;
    event.preventDefault();
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    if (event.target !== this.element || this.items.length === 0) return;
    const act = this.#actionFor(event);
    if (!act) return;
    event.preventDefault();
    act();
  }

  /** @param {KeyboardEvent} event @returns {(() => unknown) | undefined} */
  #actionFor({ key, shiftKey, altKey, ctrlKey, metaKey, timeStamp }) {
    const at = this.#cursor;
    const item = this.items[at];
    if (ctrlKey || metaKey) return key === 'a' ? () => this.selectAll(true) : undefined;
    if (altKey) return key === 'Enter' ? () => this.#options.inspect?.(item, 'keyboard') : undefined;

    const page = Math.max(1, Math.floor(this.element.clientHeight / this.#height) - 1) * this.#across;
    /** @type {Record<string, number | undefined>} */
    const steps = {
      ArrowDown: at + this.#across, ArrowUp: at - this.#across, PageDown: at + page, PageUp: at - page, Home: 0, End: Infinity,
      ...this.#tiles && { ArrowRight: at + 1, ArrowLeft: at - 1 },
    };
    const to = steps[key];
    if (to !== undefined) return () => this.#step(to, shiftKey);

    const typed = timeStamp - this.#typed.at < 800 ? this.#typed.text : '';
    if (key === 'Enter') return () => (this.#options.open ? this.#options.open(item) : this.#menu());
    if (key === 'F10' && shiftKey || key === '.' && !typed) return () => this.#menu();
    if (key === ' ' && !typed) return () => this.#toggle();
    if (key === 'Escape') return this.#selected.size ? () => this.selectAll(false) : undefined;
    if (key.length > 1) return this.#options.commands(this.#selected.size ? this.selection : [item]).find((c) => c.key === key)?.run;
    if (key === '/' || key === '?') return undefined; // the page's own shortcuts
    return () => {
      this.#typed = { text: typed + key.toLowerCase(), at: timeStamp };
      const found = this.items.findIndex((other) => other.name.toLowerCase().startsWith(this.#typed.text));
      if (found >= 0) this.#step(found, false);
    };
  }

  /** @param {number} to @param {boolean} extend */
  #step(to, extend) {
    this.#moveTo(to);
    if (extend) this.#selectRange();
    else this.#anchor = this.#cursor;
    this.#options.moved?.(this.items[this.#cursor]);
  }
}
