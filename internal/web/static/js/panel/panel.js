// The side panel for one file or folder, and its tabs.

import { shareable } from '../files/audience.js';
import { iconOf } from '../files/kinds.js';
import * as api from '../server/api.js';
import { me, placeName, updated } from '../state.js';
import { iconButton, problem } from '../widgets/controls.js';
import { byID, fill, find, h } from '../widgets/dom.js';
import { toast } from '../widgets/toast.js';
import { verdicts } from './access.js';
import { details } from './details.js';
import { activity, versions } from './history.js';
import { sharing } from './sharing.js';

/** @import { Child } from '../widgets/dom.js' */
/** @typedef {(change: api.Change) => Promise<api.Entry>} Save */
/** @typedef {{id: string, label: string, draw: (entry: api.Entry, save: Save) => Promise<Child[]>}} Tab */

const panel = byID('panel');

/** @type {api.Entry | undefined} */
let shown;
let lastTab = 'details';
let following = 0;

/** @param {api.Entry} entry @returns {Tab[]} */
function tabsFor(entry) {
  const registered = Boolean(entry.id);
  /** @type {(Tab | false)[]} */
  const tabs = [
    { id: 'details', label: 'Details', draw: details },
    shareable(entry) && { id: 'sharing', label: 'Sharing', draw: sharing },
    registered && entry.can.includes('version.read') && { id: 'versions', label: 'Versions', draw: versions },
    registered && (entry.owner === me.name || me.admin) && { id: 'activity', label: 'Activity', draw: activity },
    { id: 'access', label: 'Why?', draw: async () => [h('h3', {}, 'Why can or can’t I?'), await verdicts(entry)] },
  ];
  return tabs.filter((tab) => tab !== false);
}

/** @param {api.Entry} entry @param {string} tabID "" keeps the last one @param {{focus?: boolean}} [options] */
export function openPanel(entry, tabID, { focus } = {}) {
  clearTimeout(following);
  const hadFocus = panel.contains(document.activeElement);
  shown = entry;
  const tabs = tabsFor(entry);
  const at = Math.max(0, tabs.findIndex((tab) => tab.id === (tabID || lastTab)));
  if (tabID) lastTab = tabID;
  /** @param {number} index */
  const turnTo = (index) => openPanel(shown ?? entry, tabs[(index + tabs.length) % tabs.length].id, { focus: true });

  const buttons = tabs.map((tab, i) => h('button', {
    role: 'tab', id: `tab-${tab.id}`, tabindex: i === at ? 0 : -1, 'aria-selected': String(i === at), onclick: () => turnTo(i),
  }, tab.label));
  const tabList = h('div', { class: 'tabs', role: 'tablist' }, buttons);
  tabList.addEventListener('keydown', ({ key }) => {
    if (key === 'ArrowLeft' || key === 'ArrowRight') turnTo(key === 'ArrowLeft' ? at - 1 : at + 1);
  });
  const body = h('div', { class: 'tab-body stack', role: 'tabpanel', tabindex: 0, 'aria-labelledby': buttons[at].id, 'aria-busy': 'true' });
  fill(panel,
    h('header', {}, iconOf(entry), h('h2', { id: 'panel-title' }, placeName(entry.path)), iconButton('close', 'Close the details', closePanel)),
    tabList, body);
  panel.hidden = false;
  // On a narrow screen the panel covers the table, which must then be out of the keyboard's reach.
  const covers = byID('main').inert = getComputedStyle(panel).position === 'fixed';
  if (focus || hadFocus || covers) buttons[at].focus();
  return tabs[at].draw(entry, saver(entry)).catch((/** @type {unknown} */ error) => [problem(error)]).then((content) => {
    fill(body, content);
    body.ariaBusy = 'false';
  });
}

/** Saves go one after another, so that the last click is the one that lasts. @type {Promise<unknown>} */
let saving = Promise.resolve();

/** @param {api.Entry} entry @returns {Save} */
const saver = ({ path }) => async (change) => {
  const saved = saving.then(() => api.change(path, change));
  saving = saved.catch(() => {});
  const fresh = await saved;
  if (shown?.path === path) shown = fresh;
  updated(fresh);
  toast('Saved');
  return fresh;
};

export function closePanel() {
  const hadFocus = panel.contains(document.activeElement);
  clearTimeout(following);
  shown = undefined;
  panel.hidden = true;
  byID('main').inert = false;
  if (hadFocus) find(document, 'main .grid')?.focus();
  fill(panel);
}

/** If the panel is open, turns it to the row where the keyboard comes to rest. @param {api.Entry} entry */
export function followInPanel(entry) {
  clearTimeout(following);
  if (shown) following = setTimeout(() => openPanel(entry, ''), 150);
}

/** Closes the panel if its file has gone, and redraws it if the file has changed. @param {api.Entry[]} entries */
export function syncPanel(entries) {
  if (!shown || shown.folder && document.querySelector('main .view')?.getAttribute('data-folder') === shown.path) return;
  const fresh = entries.find((entry) => entry.path === shown?.path);
  if (!fresh) closePanel();
  else if (fresh.locks.length !== shown.locks.length || !fresh.folder && (fresh.etag !== shown.etag || fresh.owner !== shown.owner)) openPanel(fresh, '');
}

panel.addEventListener('keydown', (event) => {
  if (event.key !== 'Escape') return;
  event.preventDefault();
  closePanel();
});
// A click on the inert table beside the panel falls through to the body.
document.body.addEventListener('pointerdown', (event) => event.target === document.body && byID('main').inert && closePanel());
addEventListener('resize', () => {
  byID('main').inert = !panel.hidden && getComputedStyle(panel).position === 'fixed';
});
