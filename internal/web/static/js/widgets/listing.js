// A view that is one table: its heading, the commands for a selection, and
// loading again when files change.

import { count } from '../format.js';
import { onChanged } from '../state.js';
import { button, emptyState, iconButton } from './controls.js';
import { fill, h } from './dom.js';
import { Grid } from './grid.js';
import { isPassing, reasonOf } from '../server/http.js';

/** @import { Child } from './dom.js' */
/** @import { GridOptions, Row } from './grid.js' */
/**
 * @template T
 * @typedef {object} ListingOptions
 * @property {Node} heading
 * @property {Child[]} [tools]
 * @property {Node} [above] stands between the heading and the table
 * @property {Node} empty
 * @property {(progress: (sofar: T[]) => boolean) => Promise<T[]>} load
 * @property {(items: T[]) => string} [summary]
 * @property {(items: T[]) => void} [loaded]
 */

/**
 * Resolves as soon as there is something to show.
 * @template {Row} T
 * @param {GridOptions<T> & ListingOptions<T>} options @param {AbortSignal} signal
 */
export async function listing(options, signal) {
  const bar = h('div', { class: 'bar' }, options.heading, options.tools);
  const selectionBar = h('div', { class: 'bar selection', role: 'group', 'aria-label': 'Selection', hidden: true });
  const message = h('div', { class: 'message' });
  const summary = h('p', { class: 'summary', role: 'status' });
  const grid = new Grid(options, showSelection, signal);
  const element = h('div', { class: 'view listing' }, bar, selectionBar, options.above, grid.element, message, summary);

  function showSelection() {
    const { selection } = grid;
    if (selectionBar.contains(document.activeElement)) grid.element.focus();
    bar.hidden = selection.length > 0;
    selectionBar.hidden = !bar.hidden;
    fill(selectionBar, bar.hidden && [
      iconButton('close', 'Clear the selection', () => grid.selectAll(false)),
      h('strong', { role: 'heading', 'aria-level': 1 }, `${selection.length.toLocaleString()} selected`),
      ...options.commands(selection).filter((command) => command.bulk).map((command) =>
        button(command.label, command.run, { icon: command.icon, class: command.danger ? 'bad' : '' })),
    ]);
  }

  /** @param {T[]} items @param {Node | false} instead @param {string} status */
  function show(items, instead, status) {
    grid.setItems(items);
    element.classList.toggle('bare', Boolean(instead));
    fill(message, instead);
    fill(summary, status);
  }

  let latest = 0;
  /** @param {() => void} [started] if set, pages show as they come */
  async function load(started) {
    const mine = ++latest;
    const wanted = () => mine === latest && !signal.aborted;
    element.ariaBusy = 'true';
    try {
      const items = await options.load((sofar) => {
        if (started && wanted()) {
          show(sofar, false, `${sofar.length.toLocaleString()} so far…`);
          started();
        }
        return wanted();
      });
      if (!wanted()) return;
      show(items, items.length === 0 && options.empty, items.length ? options.summary?.(items) ?? count(items.length, 'item') : '');
      options.loaded?.(items);
    } catch (error) {
      if (!wanted()) return;
      if (!started && grid.items.length && isPassing(error)) fill(summary, `${reasonOf(error)} This list may be out of date.`);
      else show([], emptyState('alert', 'This list could not be read', reasonOf(error), button('Try again', () => load())), '');
    }
    element.ariaBusy = 'false';
  }

  onChanged(() => load(), signal);
  /** @type {Promise<void>} */
  let complete = Promise.resolve();
  await new Promise((started) => { complete = load(() => started(undefined)).finally(() => started(undefined)); });
  return { element, grid, complete };
}
