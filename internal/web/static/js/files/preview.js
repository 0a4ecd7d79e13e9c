// Shows a file in a dialog. Nothing uploaded may run here: text and HTML are
// shown as text, SVG only through <img>, where scripts are off, and a PDF by
// the browser's viewer, which has an origin of its own.

import { legible, size } from '../format.js';
import { closeOnBack } from '../router.js';
import { davURL } from '../server/dav.js';
import { Refusal, reasonOf, request } from '../server/http.js';
import { emptyState, iconButton } from '../widgets/controls.js';
import { showModal } from '../widgets/dialog.js';
import { closest, fill, h, uniqueID } from '../widgets/dom.js';
import { previewOf } from './kinds.js';
import { download } from './operations.js';

/** @import { Entry } from '../server/api.js' */

const longestText = 500_000;

/** @param {Entry} entry */
export const canPreview = (entry) => previewOf(entry) !== '' && entry.can.includes('file.read');

/** The ETag makes a new version a new address, which the browser has not kept. @param {Entry} file */
export const contentURL = (file) => `${davURL(file.path)}?v=${encodeURIComponent(file.etag)}`;

/** @param {Entry} first @param {Entry[]} neighbours to leaf through */
export async function preview(first, neighbours) {
  const files = neighbours.filter(canPreview);
  let at = files.findIndex((file) => file.path === first.path);
  let showing = new AbortController();
  const title = h('h2', { class: 'clip', id: uniqueID() });
  const position = h('small');
  const stage = h('div', { class: 'stage', tabindex: 0, autofocus: true, role: 'group', 'aria-label': 'Content' });

  /** @param {number} step */
  async function show(step) {
    showing.abort();
    const { signal } = showing = new AbortController();
    at = (at + step + files.length) % files.length;
    /** @param {unknown} error */
    const failed = (error) => signal.aborted || fill(stage, emptyState('eye', 'No preview', reasonOf(error)));
    fill(title, legible(files[at].name));
    fill(position, files.length > 1 && `${at + 1} of ${files.length.toLocaleString()}`);
    fill(stage, h('p', { class: 'muted' }, 'Loading…'));
    await render(files[at], failed).then((content) => signal.aborted || fill(stage, content), failed);
  }

  /** @type {HTMLDialogElement} */
  const dialog = h('dialog', { class: 'preview', 'aria-labelledby': title.id },
    h('header', {}, title, position,
      files.length > 1 && [iconButton('left', 'Previous file', () => show(-1)), iconButton('right', 'Next file', () => show(1))],
      iconButton('download', 'Download', () => download([files[at]])),
      iconButton('close', 'Close', () => dialog.close())),
    stage);
  dialog.addEventListener('keydown', (event) => {
    if (files.length < 2 || closest(event, 'audio, video')) return;
    if (event.key === 'ArrowLeft') show(-1);
    if (event.key === 'ArrowRight') show(1);
  });
  show(0);
  closeOnBack(dialog);
  await showModal(dialog);
  showing.abort();
}

/** @param {Entry} file @param {(error: unknown) => unknown} failed @returns {Promise<Node[]>} */
async function render(file, failed) {
  if (file.size === 0) throw new Refusal('This file is empty.');
  const kind = previewOf(file);
  const onerror = () => failed(new Refusal('This browser cannot show it. Download it instead.'));
  if (kind === 'image') return [h('img', { src: contentURL(file), alt: file.title || file.name, onerror })];
  if (kind === 'audio' || kind === 'video') return [h(kind, { src: contentURL(file), controls: true, onerror })];
  if (kind === 'text') return text(file);
  if (navigator.pdfViewerEnabled === false) throw new Refusal('This browser shows no PDF inside a page. Download it instead.');
  return [h('iframe', { src: contentURL(file), title: file.name })];
}

/** @param {Entry} file */
async function text(file) {
  const answer = await request('GET', davURL(file.path), { headers: { Range: `bytes=0-${longestText - 1}` } });
  const cut = file.size > longestText;
  const content = h('pre', {}, decode(new Uint8Array(await answer.arrayBuffer()), cut));
  return cut ? [h('p', { class: 'notice' }, `These are the first ${size(longestText)} of ${size(file.size)}.`), content] : [content];
}

/** Windows programs still write UTF-16 and code page 1252. @param {Uint8Array} bytes @param {boolean} cut */
function decode(bytes, cut) {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder('utf-16le').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: cut });
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}
