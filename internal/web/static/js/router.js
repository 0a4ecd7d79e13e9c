// The address bar. Every view has an address of the form /?name=value.

import { closest } from './widgets/dom.js';

/**
 * A View fills the main area. The signal ends when the user leaves it.
 * @typedef {(query: URLSearchParams, signal: AbortSignal) => Promise<Node>} View
 */

/** @param {Record<string, string>} [query] */
export const viewURL = (query) => `/${query ? `?${new URLSearchParams(query)}` : ''}`;

/** @param {string} path */
export const folderURL = (path) => `/?path=${encodeURIComponent(path).replaceAll('%2F', '/')}`;

/** @param {string} url */
export function go(url) {
  if (url === location.pathname + location.search) history.replaceState(null, '', url);
  else history.pushState(null, '', url);
  dispatchEvent(new PopStateEvent('popstate'));
}

/** Calls show now and whenever the address changes. @param {(query: URLSearchParams) => unknown} show */
export function route(show) {
  let shown = '';
  const follow = () => show(new URLSearchParams(shown = location.search));
  // A step of the browser's that keeps the address is that of a dialog.
  addEventListener('popstate', (event) => event.isTrusted && location.search === shown || follow());
  document.addEventListener('click', (event) => {
    const url = closest(event, 'a')?.getAttribute('href');
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || url?.split('?')[0] !== '/') return;
    event.preventDefault();
    go(url);
  });
  follow();
}

/** Gives a dialog a step in the history, so that Back closes it. @param {HTMLDialogElement} dialog */
export function closeOnBack(dialog) {
  const open = new AbortController();
  history.pushState({ dialog: true }, '');
  addEventListener('popstate', () => {
    open.abort();
    dialog.close();
  }, { signal: open.signal });
  dialog.addEventListener('close', () => {
    open.abort();
    history.back();
  }, { signal: open.signal });
}

/** @param {string} title */
export function setTitle(title) {
  document.title = `${title} · roledav`;
}
