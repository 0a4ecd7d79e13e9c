// The links by which people with no login download a file or folder, or upload to one.

import { count, quoted, size } from '../format.js';
import * as api from '../server/api.js';
import { me, placeName } from '../state.js';
import { choice, copyField, expiryField, field, iconButton, line } from '../widgets/controls.js';
import { ask, confirmed, tell } from '../widgets/dialog.js';
import { h } from '../widgets/dom.js';
import { toast } from '../widgets/toast.js';
import { terms } from './shares.js';

/** @import { Apply } from './shares.js' */

/** @param {api.Link} link */
export const linkKind = (link) => `${link.mode === 'upload' ? 'Upload' : 'Download'} link${link.has_password ? ' with a password' : ''}`;

/** @param {api.Link} link */
export const linkUse = (link) => (link.mode === 'upload' ? `${count(link.uploads, 'file')} received, ${size(link.bytes)}` : count(link.downloads, 'download'));

/** @param {api.Link} link */
const showAddress = (link) => tell(`${linkKind(link)} for ${quoted(link.name)}`, copyField('Address', link.url),
  link.has_password && 'Send the password by another way than the address.');

/** @param {api.Link} link @param {Apply} apply */
export function linkButtons(link, apply) {
  const what = `the ${link.mode === 'upload' ? 'upload' : 'download'} link for ${link.name}`;
  return [
    Boolean(link.url) && iconButton('copy', `Copy ${what}`, async () => {
      try {
        await navigator.clipboard.writeText(link.url);
        toast('The link is copied');
      } catch {
        await showAddress(link); // plain HTTP has no clipboard
      }
    }),
    link.can_end && !link.inherited && iconButton('trash', `Revoke ${what}`, async () => {
      if (await confirmed(`Revoke the link for ${quoted(link.name)}?`, 'It stops working for good.', 'Revoke')) await apply(api.endLink(link.id));
    }),
  ];
}

/** @param {api.Link} link @param {Apply} apply */
export const linkLine = (link, apply) => line(linkKind(link), [linkUse(link), ...terms(link)], ...linkButtons(link, apply));

/** @param {api.Entry} entry @param {Apply} apply */
export async function newLink(entry, apply) {
  const upload = h('input', { type: 'radio', name: 'mode' });
  const password = h('input', { name: 'password', autocomplete: 'off', autocapitalize: 'none', spellcheck: 'false', maxlength: 256 });
  const expiry = expiryField(me.sharing.max_link_age);
  /** @type {api.Link | undefined} */
  let made;
  await ask({
    title: `New link for ${quoted(placeName(entry.path))}`,
    body: [
      entry.folder && h('fieldset', { class: 'stack tight' },
        h('legend', { class: 'unseen' }, 'What visitors may do'),
        choice(h('input', { type: 'radio', name: 'mode', checked: true }), 'Download',
          me.admin ? 'Visitors browse and download every file in it, whoever owns it.' : 'Visitors browse and download the files in it that you may share.'),
        entry.can.includes('file.add') && choice(upload, 'Upload only', 'Visitors add files and see none. The files become yours.')),
      field('Password', password, 'Leave it empty, and anyone with the link gets in.'),
      expiry.element,
    ],
    answers: ['Make the link'],
    act: async () => {
      made = await api.makeLink(entry.path, upload.checked ? 'upload' : 'read', password.value, expiry.value());
      await apply(Promise.resolve());
    },
  });
  if (made) await showAddress(made);
}
