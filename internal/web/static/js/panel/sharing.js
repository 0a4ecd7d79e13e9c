// The Share dialog, which is the panel's Sharing tab: who can reach a file or folder, and every way to change that.

import { grantable, inMyHome, linkAudiences } from '../files/audience.js';
import { flagBoxes, setDefaultFlags, setFlags } from '../files/flags.js';
import { inHome } from '../paths.js';
import * as api from '../server/api.js';
import { changed, loadAccount, me } from '../state.js';
import { button, copyField, field, live, select } from '../widgets/controls.js';
import { fill, h, icon } from '../widgets/dom.js';
import { attachments } from './attachments.js';
import { defaultLink, grantLines } from './grants.js';
import { linkLine, newLink } from './links.js';
import { reach } from './reach.js';
import { inviteForm, shareLine } from './shares.js';

/** @import { Child } from '../widgets/dom.js' */
/** @import { Save } from './panel.js' */
/** @import { Apply } from './shares.js' */

/** @param {string} title @param {Child} tool @param {...Child} content */
const section = (title, tool, ...content) => h('section', { class: 'stack tight' }, h('div', { class: 'spread' }, h('h3', {}, title), tool), content);

/** @param {api.Entry} entry @param {Save} save */
export async function sharing(entry, save) {
  const { path, folder } = entry;
  const summary = h('p', { class: 'notice with-icon', role: 'status' });
  /** @type {api.Share[]} */
  let shares = [];
  /** @type {api.Link[]} */
  let links = [];
  let attached = 0;
  /** @type {(() => Promise<void>)[]} */
  const redraws = [];

  function summarize() {
    const who = reach(entry, shares, links, attached);
    fill(summary, icon(who.icon, who.tone), who.text);
  }

  async function load() {
    const here = { path, inherited: 'true' };
    [shares, links] = await Promise.all([api.shares(here), me.sharing.links ? api.links(here) : []]);
    if (folder) entry = await api.describe(path);
    summarize();
  }

  /** @type {Apply} */
  async function apply(request) {
    try {
      await request;
      await loadAccount();
      changed();
    } finally {
      await load();
      await Promise.all(redraws.map((redraw) => redraw()));
    }
  }

  /** @param {() => Promise<Child[]>} draw */
  const following = (draw) => live((redraw) => {
    if (!redraws.includes(redraw)) redraws.push(redraw);
    return draw();
  });
  /** @param {HTMLElement[]} lines @param {string} otherwise */
  const listOf = (lines, otherwise) => [lines.length ? h('ul', { class: 'lines' }, lines) : h('small', {}, otherwise)];

  await load();
  const form = inviteForm(entry, apply);
  const people = (form || shares.length > 0) && section('People', false, form, await following(async () => listOf([
    ...(grantable(entry) ? await grantLines(path, shares, apply) : []),
    ...shares.filter((share) => !share.grant || !grantable(entry)).map((share) => shareLine(share, apply)),
  ], 'Not shared with anyone.')));
  const mayLink = me.sharing.links && entry.can.includes('share.link');
  const outside = (mayLink || links.length > 0) && section('Links for outsiders',
    mayLink && button('New link', () => newLink(entry, apply), { icon: 'link', class: 'small' }),
    await following(async () => listOf(links.map((link) => linkLine(link, apply)), 'None yet. A link needs no login, and can have a password and an end.')));
  if (folder) {
    return [summary, people, outside, path === me.home && defaultLink(), !inHome(path) && await following(async () => [folderFlags(entry, apply)])];
  }

  const disabled = !entry.can.includes('file.share');
  const boxes = flagBoxes(entry.flags, { disabled, onchange: () => change({ flags: boxes.value() }) });
  const link = select({ '': 'The default', ...linkAudiences }, '', { name: 'link', disabled, onchange: () => change({ link: link.value }) });
  const attachmentList = await attachments(entry, (all) => {
    attached = all.filter(({ expires }) => !expires || Date.parse(expires) > Date.now()).length;
    summarize();
  });

  function show() {
    summarize();
    boxes.show(entry.flags);
    link.value = entry.link;
    const inForce = Object.entries(linkAudiences).find(([value]) => value === entry.link_in_force)?.[1];
    if (!entry.link && inForce) link.options[0].text = `Default: ${inForce.toLowerCase()}`;
  }

  let pending = 0;
  /** @param {api.Change} fields */
  async function change(fields) {
    pending++;
    try {
      entry = await save(fields);
    } finally {
      if (--pending === 0) show(); // after a refusal, this puts the controls back
    }
    if (fields.flags) await attachmentList.redraw(); // taking a flag away ends attachments
  }

  show();
  return [
    summary,
    disabled && h('small', {}, 'You may not change how this file is shared.'),
    people,
    outside,
    inHome(path)
      ? me.sharing.people !== 'anyone' && h('small', {}, 'Colleagues reach a file in a home through its folder.', inMyHome(path) && ' Share the folder with them.')
      : h('fieldset', { class: 'stack tight' },
        h('legend', {}, h('h3', {}, 'Colleagues in this folder may')), boxes.choices,
        h('small', {}, 'Admins, and some roles, reach it regardless.')),
    h('section', { class: 'stack' }, copyField('Permanent link', entry.url), field('It works for', link)),
    attachmentList.element,
  ];
}

/** @param {api.Entry} folder @param {Apply} apply */
function folderFlags(folder, apply) {
  const flags = folder.default_flags_in_force;
  const open = flags?.includes('full') ? 'edit' : flags?.join(' and ');
  return section('Colleagues in this folder', false,
    h('small', {}, !flags ? 'New files get the flags of their maker’s role.' : open ? `Colleagues can ${open} new files.` : 'New files are private.',
      flags && !folder.default_flags && ' A folder above says so.'),
    h('div', { class: 'inline' },
      button('Flags for all files', () => setFlags([folder]), { class: 'small' }),
      me.admin && button('Flags for new files', () => setDefaultFlags(folder, apply), { class: 'small' })));
}
