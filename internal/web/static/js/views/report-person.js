// The report on one person, with what an admin does when somebody leaves.

import { count, legible, quoted, when } from '../format.js';
import { clean } from '../paths.js';
import { folderURL } from '../router.js';
import * as admin from '../server/admin.js';
import * as api from '../server/api.js';
import { button, choice, field, iconButton, line, live, nameInput } from '../widgets/controls.js';
import { ask, confirmed, tell } from '../widgets/dialog.js';
import { h } from '../widgets/dom.js';

/** @type {[string, string[]][]} */
const sections = [
  ['Roles', ['role', 'home']], ['Shares given', ['share given']], ['Shares received', ['share received']],
  ['Links', ['link', 'attachment', 'file link']], ['Keys', ['key']], ['Sessions', ['session', 'edit address']],
  ['Locks', ['lock']], ['Files', ['file', 'deleted file']],
];

/** @param {string} user */
export async function personReport(user) {
  /** @type {admin.Report<admin.Belonging> | undefined} */
  let fetched = await admin.report('person', { user });
  return [await live(async (redraw) => {
    /** @type {admin.Report<admin.Belonging>} */
    const { items: [account, ...items], truncated } = fetched ?? await admin.report('person', { user });
    fetched = undefined;
    const found = sections.map(([title, kinds]) => ({ title, rows: items.filter((item) => kinds.includes(item.kind)) }));
    const none = found.filter(({ rows }) => rows.length === 0).map(({ title }) => title.toLowerCase());
    return [
      h('section', { class: 'card spread wrap' }, h('h2', {}, account.detail), h('div', { class: 'joined wrap' },
        button('Transfer files…', () => transfer(user, account.id).then(redraw)),
        button('Revoke everything…', () => revoke(user, account.id).then(redraw)))),
      none.length > 0 && h('p', { class: 'muted' }, `No ${new Intl.ListFormat('en', { type: 'disjunction' }).format(none)}.`),
      ...found.filter(({ rows }) => rows.length > 0).map(({ title, rows }) => h('section', { class: 'stack tight' },
        h('h2', {}, title), h('ul', { class: 'lines card' }, rows.map((item) => itemLine(item, redraw))))),
      truncated && h('p', { class: 'notice' }, `These are the first ${count(admin.reportRows, 'row')}. The CSV has all.`),
    ];
  })];
}

/** @param {admin.Belonging} item @param {() => Promise<void>} redraw */
function itemLine({ kind, path, detail, since, until, id }, redraw) {
  const place = kind === 'deleted file' ? legible(path) : h('a', { href: folderURL(path) }, legible(path));
  const remarks = [kind, path && legible(detail), since && when(since), until && h('span', {}, 'ends ', when(until))].filter(Boolean);
  return line(path ? place : legible(detail) || 'Logged in on the page', remarks.flatMap((remark, i) => [i > 0 && ' · ', remark]),
    kind === 'key' && iconButton('trash', `Revoke ${detail}`, async () => {
      if (!await confirmed('Revoke this key?', 'Whatever uses it is locked out at once.', 'Revoke')) return;
      await api.revokeKey(id);
      await redraw();
    }));
}

/** @param {string} name @param {string} id */
async function revoke(name, id) {
  if (!await confirmed(`Revoke everything of ${quoted(name)}?`, 'Their sessions, keys, edit addresses, links and locks end at once. Their files stay.', 'Revoke')) return;
  const n = await admin.revoke(id);
  await tell('Revoked',
    `Ended: ${count(n.sessions, 'session')}, ${count(n.keys, 'key')}, ${n.edit_addresses} edit ${n.edit_addresses === 1 ? 'address' : 'addresses'}, ${count(n.links, 'link')} and ${count(n.locks, 'lock')}.`,
    n.directory_down ? 'The directory could not be asked. Their password may work once it is back, so change it or disable the account, and then revoke again.'
      : n.can_log_in && 'Their password still works. To keep them out, change it or disable the account, and then revoke again.');
}

/** @param {string} name @param {string} id */
async function transfer(name, id) {
  const heir = nameInput({ name: 'to', required: true });
  const path = nameInput({ name: 'path', placeholder: 'Everywhere' });
  const keep = h('input', { type: 'checkbox', name: 'keep' });
  /** @param {boolean} dry */
  const run = (dry) => admin.transfer({ from: id, to: heir.value.trim(), path: path.value ? clean(path.value) : undefined, keep_links: keep.checked, dry_run: dry });
  let n = { files: 0, open_links: 0, ended_links: 0, unreachable: 0 };
  const next = await ask({
    title: `Transfer the files of ${quoted(name)}`,
    body: [field('New owner', heir), field('Only in this folder', path), choice(keep, 'Keep links', 'Links that ended with their account work again.')],
    answers: ['Preview'],
    act: async () => { n = await run(true); },
  });
  if (!next) return;
  await ask({
    title: `Hand ${count(n.files, 'file')} to ${quoted(heir.value.trim())}?`,
    body: [
      n.ended_links > 0 && `Links that stay ended: ${n.ended_links}.`,
      n.open_links > 0 && `Links that are open afterwards: ${n.open_links}.`,
      n.unreachable > 0 && `The new owner cannot reach ${count(n.unreachable, 'file')}. Give them a role there, or move the files.`,
    ],
    answers: n.files > 0 ? ['Transfer'] : [],
    act: () => run(false),
  });
}
