// Small controls that many views use.

import { reasonOf } from '../server/http.js';
import { fill, h, icon } from './dom.js';

/** @import { Attributes, Child } from './dom.js' */

/**
 * @param {string} label @param {(event: Event) => unknown} onclick
 * @param {{icon?: string, class?: string}} [look]
 */
export const button = (label, onclick, look = {}) =>
  h('button', { type: 'button', class: `button ${look.class ?? ''}`, title: look.icon && label, onclick },
    look.icon && icon(look.icon), h('span', {}, label));

/** @param {string} name @param {string} label @param {(event: Event) => unknown} onclick */
export const iconButton = (name, label, onclick) =>
  h('button', { type: 'button', class: 'icon-button', 'aria-label': label, title: label, onclick }, icon(name));

/** @param {string} label @param {Node} control @param {string} [hint] */
export const field = (label, control, hint) =>
  h('label', { class: 'field' }, h('span', {}, label), control, hint && h('small', {}, hint));

/** @param {Attributes} attributes */
export const nameInput = (attributes) =>
  h('input', { autocomplete: 'off', autocapitalize: 'none', spellcheck: 'false', ...attributes });

/** @param {Record<string, string>} options labels by value @param {string} chosen @param {Attributes} [attributes] */
export const select = (options, chosen, attributes) =>
  h('select', attributes, Object.entries(options).map(([value, label]) => h('option', { value, selected: value === chosen }, label)));

/** @param {HTMLInputElement} box @param {string} label @param {string} [hint] */
export const choice = (box, label, hint) =>
  h('label', { class: 'choice' }, box, h('span', {}, label, hint && h('small', {}, hint)));

/**
 * Returns a field for the last day of something, and a function that reads the end of that day.
 * @param {number} [longest] in seconds; the server then chooses that for a day that is left out
 */
export function expiryField(longest = 0) {
  /** @param {number} time */
  const day = (time) => new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
  const last = longest ? day(Date.now() + longest * 1000) : '';
  const input = h('input', { type: 'date', name: 'expires', min: day(Date.now()), max: last || '9998-12-31', value: last });
  return {
    element: field('Last day', input, last ? 'This server lets it last no longer than the day that is filled in.' : 'Leave it empty for no end.'),
    value: () => (input.value && input.value !== last ? new Date(`${input.value}T23:59:59`).toISOString() : undefined),
  };
}

/** Shows a text with a button that copies it. @param {string} label @param {string} text */
export function copyField(label, text) {
  /** @type {HTMLInputElement} */
  const input = h('input', { readonly: true, value: text, 'aria-label': label, onfocus: () => input.select() });
  const said = h('small', { role: 'status' });
  const copy = iconButton('copy', `Copy: ${label}`, async () => {
    try {
      await navigator.clipboard.writeText(text);
      fill(said, 'Copied');
    } catch {
      // Plain HTTP has no clipboard, and a browser may deny it.
      input.focus();
      fill(said, 'Press Ctrl+C to copy');
    }
    setTimeout(() => fill(said), 3000);
  });
  return h('div', { class: 'field copy' }, h('span', {}, label), said, input, copy);
}

/** Lists those facts that have a value. @param {[string, Child][]} pairs */
export const facts = (pairs) =>
  h('dl', { class: 'facts' }, pairs.flatMap(([name, value]) => (value ? [h('dt', {}, name), h('dd', {}, value)] : [])));

/** @param {string} name of an icon @param {string} title @param {...Child} more */
export const emptyState = (name, title, ...more) =>
  h('div', { class: 'empty' }, icon(name), h('h2', {}, title), more.map((m) => (typeof m === 'string' ? h('p', {}, m) : m)));

/** @param {unknown} error */
export const problem = (error) => h('p', { class: 'notice bad', role: 'alert' }, reasonOf(error));

/** One line of a list: a title, a remark and some buttons. @param {Child} title @param {Child[]} remark @param {...Child} buttons */
export const line = (title, remark, ...buttons) =>
  h('li', { class: 'line' }, h('div', {}, h('div', {}, title), h('small', {}, remark)), buttons);

/**
 * Returns an element that shows what draw gives, and draws again when draw's
 * argument is called. If that removes the focused control, the focus stays near.
 * @param {(redraw: () => Promise<void>) => Promise<Child[]>} draw
 */
export async function live(draw) {
  const element = h('div', { class: 'stack live', tabindex: -1 });
  let latest = 0;
  const redraw = async () => {
    const mine = ++latest;
    const children = await draw(redraw).catch((/** @type {unknown} */ error) => [problem(error)]);
    if (mine !== latest) return;
    const focused = element.contains(document.activeElement) && document.activeElement?.getAttribute('aria-label');
    fill(element, children);
    if (focused === false) return;
    const same = [...element.querySelectorAll('button, select')].find((c) => focused && c.getAttribute('aria-label') === focused);
    (same instanceof HTMLElement ? same : element).focus();
  };
  await redraw();
  return element;
}

/** The frame of a view that is not a file table. @param {string} title @param {Child} tool @param {...(Child | Child[])} content */
export const sheet = (title, tool, ...content) =>
  h('div', { class: 'view' },
    h('div', { class: 'bar' }, h('h1', {}, title), tool),
    h('div', { class: 'scroller', tabindex: 0, role: 'region', 'aria-label': title }, h('div', { class: 'stack' }, ...content)));
