// The files that were changed last.

import * as columns from '../files/columns.js';
import { fileTable } from '../files/table.js';
import { setTitle } from '../router.js';
import * as api from '../server/api.js';
import { emptyState } from '../widgets/controls.js';
import { h } from '../widgets/dom.js';

/** @type {import('../router.js').View} */
export async function recentView(_query, signal) {
  setTitle('Recent');
  const table = await fileTable({
    label: 'Recent files',
    heading: h('h1', {}, 'Recent'),
    order: { by: 'time', descending: true },
    columns: [columns.name, columns.place, columns.owner, columns.bytes, columns.modified],
    empty: emptyState('history', 'No files yet', 'The files that you or your colleagues changed last appear here.'),
    load: api.recent,
  }, signal);
  return table.element;
}
