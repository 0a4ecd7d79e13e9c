// A plain table, for reports. On a narrow screen each row becomes a block of labelled lines.

import { h } from './dom.js';

/** @import { Child } from './dom.js' */
/** @template T @typedef {{title: string, cell: (row: T) => Child | Child[]}} Column */

/** @template T @param {string} label @param {Column<T>[]} columns @param {T[]} rows */
export const table = (label, columns, rows) =>
  h('table', { class: 'report', 'aria-label': label },
    h('thead', {}, h('tr', {}, columns.map((column) => h('th', { scope: 'col' }, column.title)))),
    h('tbody', {}, rows.map((row) => h('tr', {}, columns.map((column) =>
      h('td', { 'data-title': column.title }, column.cell(row)))))));
