// The admins' reports: who can see a place, what a person has, what is shared, and what takes the space.

import { count, legible, when } from '../format.js';
import { clean } from '../paths.js';
import { folderURL, go, setTitle, viewURL } from '../router.js';
import * as admin from '../server/admin.js';
import { emptyState, field, nameInput, problem, select, sheet } from '../widgets/controls.js';
import { h } from '../widgets/dom.js';
import { table } from '../widgets/table.js';
import { personReport } from './report-person.js';
import { usageReport } from './report-usage.js';

/** @import { Child } from '../widgets/dom.js' */

/** @type {Record<string, string>} */
const titles = { access: 'Access', person: 'Person', shared: 'Shared', usage: 'Usage' };

/** @type {import('../router.js').View} */
export async function reportsView(query) {
  const asked = query.get('report') ?? '';
  const kind = Object.hasOwn(titles, asked) ? asked : 'access';
  setTitle(`${titles[kind]} report`);
  const subject = kind === 'person' ? 'user' : 'path';
  const value = query.get(subject) ?? (kind === 'shared' || kind === 'usage' ? '/' : '');
  const each = kind === 'access' && query.get('each') === 'file';

  const input = nameInput({ name: subject, required: true, value, placeholder: kind === 'person' ? undefined : '/Projects' });
  const detail = select({ person: 'Each person', file: 'Each file' }, each ? 'file' : 'person', { name: 'each' });
  const form = h('form', { class: 'joined wrap' }, field(kind === 'person' ? 'User name, present or former' : 'File or folder', input),
    kind === 'access' && field('List', detail), h('button', { class: 'button primary' }, 'Show'));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    const typed = kind === 'person' ? input.value.trim() : clean(input.value);
    go(viewURL({ view: 'reports', report: kind, [subject]: typed, ...(kind === 'access' ? { each: detail.value } : {}) }));
  });

  /** @type {Record<string, () => Promise<Child[]>>} */
  const reports = { access: () => accessReport(value, each), person: () => personReport(value), shared: () => sharedReport(value), usage: () => usageReport(value) };
  const csv = admin.reportURL(kind, { [subject]: value, ...(kind === 'access' && !each ? { summary: 'true' } : {}) });
  const tabs = h('div', { class: 'report-tabs' }, Object.entries(titles).map(([name, title]) =>
    h('a', { href: viewURL({ view: 'reports', report: name }), 'aria-current': name === kind && 'page' }, title)));
  if (!value) {
    return sheet('Reports', false, tabs, form, kind === 'person'
      ? emptyState('person', 'What does someone have?', 'Name a user, also one who has left, to see their roles, shares, links, keys, sessions, locks and files.')
      : emptyState('eye', 'Who can see this?', 'Name a file or folder to see who can do what there, and by which role, flag, grant, share or link.'));
  }
  return reports[kind]().then(
    (content) => sheet('Reports', h('a', { class: 'button', href: csv, download: true }, 'Download CSV'), tabs, form, content),
    (/** @type {unknown} */ error) => sheet('Reports', false, tabs, form, problem(error)));
}

/** @param {string} path */
const place = (path) => h('a', { href: folderURL(path) }, legible(path));

/** @param {{truncated: boolean}} report */
const cutShort = (report) => report.truncated && h('p', { class: 'notice' }, `These are the first ${count(admin.reportRows, 'row')}. The CSV has all.`);

/** The permissions that most questions are about come first, in plain words. @param {string[]} can */
function abilities(can) {
  /** @type {Record<string, string>} */
  const plain = { 'file.read': 'read', 'folder.read': 'list', 'file.write': 'write', 'file.add': 'add files', 'file.delete': 'delete', 'file.share': 'set flags' };
  const main = Object.keys(plain).filter((permission) => can.includes(permission)).map((permission) => plain[permission]);
  const rest = can.filter((permission) => !Object.hasOwn(plain, permission));
  if (main.length === 0 || rest.length === 0) return [...main, ...rest].join(', ');
  return h('details', {}, h('summary', {}, main.join(', '), h('small', {}, ` and ${rest.length} more`)), h('small', {}, rest.join(', ')));
}

/** @param {string} path @param {boolean} eachFile */
async function accessReport(path, eachFile) {
  /** @type {admin.Report<admin.Access>} */
  const report = await admin.report('access', eachFile ? { path } : { path, summary: 'true' });
  /** @type {import('../widgets/table.js').Column<admin.Access>} */
  const who = {
    title: 'Who',
    cell: ({ user }) => (user.startsWith('(') ? h('strong', { class: 'outsider' }, user.slice(1, -1)) : h('a', { href: viewURL({ view: 'reports', report: 'person', user }) }, user)),
  };
  return [cutShort(report), table('Who can do what', [
    eachFile ? { title: 'Where', cell: (row) => place(row.path) } : who,
    eachFile ? who : { title: 'With', cell: (row) => count(row.count, row.type) },
    { title: 'Can', cell: (row) => abilities(row.can) },
    { title: 'Through', cell: (row) => row.through },
  ], report.items)];
}

/** @param {string} path */
async function sharedReport(path) {
  /** @type {admin.Report<admin.Opening>} */
  const report = await admin.report('shared', { path });
  if (report.items.length === 0) return [emptyState('shield', 'Nothing is shared outside', 'Nothing here can be reached without a login, or by people whose roots do not hold it.')];
  return [cutShort(report), table('Shared outside', [
    { title: 'Where', cell: (row) => place(row.path) },
    { title: 'With', cell: ({ to }) => (to.startsWith('(') ? h('strong', { class: 'outsider' }, to.slice(1, -1)) : to) },
    { title: 'Can', cell: (row) => row.level },
    { title: 'Through', cell: (row) => [row.kind, row.detail && h('small', {}, ` · ${legible(row.detail)}`)] },
    { title: 'By', cell: (row) => row.by },
    { title: 'Ends', cell: (row) => (row.expires ? when(row.expires) : 'never') },
  ], report.items)];
}
