// The grid view: the picture on each tile, and the choice between tiles and rows.

import { thumbnailURL } from '../server/api.js';
import { iconButton } from '../widgets/controls.js';
import { h } from '../widgets/dom.js';
import { iconOf } from './kinds.js';

/** @import { Entry } from '../server/api.js' */

const setting = 'roledav-tiles';

/** A browser may deny a page its storage. Then the choice lasts until the page is left. */
let chosen = false;
try {
  chosen = localStorage.getItem(setting) === 'true';
} catch { /* it stays a list */ }

export const tilesChosen = () => chosen;

/** @param {(tiles: boolean) => void} show */
export function tilesButton(show) {
  const button = iconButton('tiles', 'Grid view', () => {
    chosen = !chosen;
    button.ariaPressed = String(chosen);
    show(chosen);
    try {
      localStorage.setItem(setting, String(chosen));
    } catch { /* see above */ }
  });
  button.ariaPressed = String(chosen);
  return button;
}

const thumbnailed = /^image\/(jpeg|png|gif|webp|bmp)$/;

/** @param {Entry} entry */
export function tileOf(entry) {
  if (entry.folder || entry.size === 0 || !thumbnailed.test(entry.type) || !entry.can.includes('file.read')) return iconOf(entry);
  /** @type {HTMLImageElement} */
  const picture = h('img', { loading: 'lazy', src: thumbnailURL(entry), alt: '', draggable: 'false', onerror: () => picture.replaceWith(iconOf(entry)) });
  return picture;
}
