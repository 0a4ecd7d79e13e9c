// The usage report, as bars of files, versions and trash.

import { count, legible, size } from '../format.js';
import { viewURL } from '../router.js';
import * as admin from '../server/admin.js';
import { h } from '../widgets/dom.js';

const parts = /** @type {const} */ ([['bytes', 'Files'], ['versions', 'Versions'], ['trash', 'Trash']]);
const most = 25; // bars in one picture

/** @param {string} path */
export async function usageReport(path) {
  /** @type {admin.Report<admin.Space>} */
  const { items: [total, ...items] } = await admin.report('usage', { path, depth: '1', limit: '0' });
  /** @param {admin.Space} row */
  const deeper = ({ name }) => viewURL({ view: 'reports', report: 'usage', path: name });
  /** @param {admin.Space} row */
  const person = ({ name }) => (name.startsWith('(') ? undefined : viewURL({ view: 'reports', report: 'person', user: name }));
  /** @param {string} kind */
  const by = (kind) => items.filter((row) => row.by === kind);
  return [
    h('section', { class: 'card stack tight' },
      h('div', { class: 'spread' }, h('h2', {}, size(total.total)), h('span', { class: 'muted' }, count(total.files, 'file'))),
      bar(total, total.total),
      h('div', { class: 'legend' }, parts.map(([part, label]) => h('span', {}, h('i', { class: part }), `${label} ${size(total[part])}`)))),
    h('div', { class: 'cards' }, picture('By folder', by('folder'), deeper), picture('By owner', by('owner'), person), picture('By root', by('root'), deeper)),
  ];
}

/** @param {admin.Space} row @param {number} scale the bytes that fill the width */
function bar(row, scale) {
  const label = parts.map(([part, name]) => `${name} ${size(row[part])}`).join(', ');
  return h('div', { class: 'space', role: 'img', 'aria-label': label, title: label }, parts.filter(([part]) => row[part] > 0).map(([part]) => {
    const piece = h('i', { class: part });
    piece.style.width = `${100 * row[part] / scale}%`; // the page's policy forbids the attribute
    return piece;
  }));
}

/** @param {string} title @param {admin.Space[]} rows the largest first @param {(row: admin.Space) => string | undefined} link */
const picture = (title, rows, link) => rows.length > 0 && h('section', { class: 'card stack tight' },
  h('h2', {}, title),
  rows.slice(0, most).map((row) => h('div', {},
    h('div', { class: 'spread' }, h('a', { class: 'clip', href: link(row) }, legible(row.name)), h('small', { class: 'figure' }, size(row.total))),
    bar(row, rows[0].total))),
  rows.length > most && h('small', {}, `The CSV has the other ${(rows.length - most).toLocaleString()}.`));
