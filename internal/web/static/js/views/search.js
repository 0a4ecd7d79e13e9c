// The files that fit a search.

import * as columns from '../files/columns.js';
import { fileTable } from '../files/table.js';
import { quoted } from '../format.js';
import { go, setTitle, viewURL } from '../router.js';
import * as api from '../server/api.js';
import { emptyState, field, nameInput, select } from '../widgets/controls.js';
import { h } from '../widgets/dom.js';
import { toast } from '../widgets/toast.js';

const mostShown = 5000;

const types = {
  '': 'Anything', folder: 'Folders', document: 'Documents', spreadsheet: 'Spreadsheets', presentation: 'Presentations', pdf: 'PDFs',
  picture: 'Pictures', audio: 'Sound', video: 'Videos', archive: 'Archives', text: 'Plain text',
};

/** @param {URLSearchParams} query */
function filters(query) {
  /** @param {string} name */
  const day = (name) => h('input', { type: 'date', name, max: '9998-12-31', value: query.get(name) ?? '' });
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const given = [...new FormData(form)].map(([name, value]) => [name, String(value).trim()]).filter(([, value]) => value);
    go(viewURL({ q: query.get('q') ?? '', ...Object.fromEntries(given) }));
  };
  /** @type {HTMLFormElement} */
  const form = h('form', { class: 'filters', 'aria-label': 'Narrow the search', onsubmit },
    field('Type', select(types, query.get('type') ?? '', { name: 'type' })),
    field('Owner', nameInput({ name: 'owner', placeholder: 'User name', maxlength: 256, value: query.get('owner') ?? '' })),
    field('Changed from', day('from')),
    field('Until', day('until')),
    h('button', { class: 'button' }, 'Narrow'));
  return form;
}

/** Turns the page's address into the API's query, with the days as the user's clock has them. @param {URLSearchParams} query */
function asked(query) {
  /** @param {string} name @param {number} later days */
  const midnight = (name, later) => {
    const time = new Date(`${query.get(name)}T00:00:00`);
    return time.setDate(time.getDate() + later) ? time.toISOString() : '';
  };
  const all = { q: query.get('q'), type: query.get('type'), owner: query.get('owner'), after: midnight('from', 0), before: midnight('until', 1) };
  return Object.fromEntries(Object.entries(all).flatMap(([name, value]) => (value ? [[name, value]] : [])));
}

/** @type {import('../router.js').View} */
export async function searchView(query, signal) {
  const words = query.get('q') ?? '';
  setTitle(`Search: ${words}`);
  const table = await fileTable({
    label: 'Search results',
    heading: h('h1', { class: 'clip' }, `Results for ${quoted(words)}`),
    above: filters(query),
    columns: [columns.name, columns.place, columns.owner, columns.bytes, columns.modified],
    empty: emptyState('search', 'No file fits', 'Search looks at names, titles and descriptions, not inside files. Try fewer words, or a pattern such as *.pdf.'),
    load: (progress) => api.search(asked(query), (sofar) => {
      if (sofar.length < mostShown) return progress(sofar);
      toast('More files fit than are shown. Try a longer search.');
      return false;
    }),
  }, signal);
  return table.element;
}
