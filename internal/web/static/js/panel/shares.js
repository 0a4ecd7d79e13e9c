// The people and roles that a file or folder is shared with.

import { grantable, recipientOf } from '../files/audience.js';
import { when } from '../format.js';
import * as api from '../server/api.js';
import { me, person, placeName } from '../state.js';
import { expiryField, iconButton, line, problem, select } from '../widgets/controls.js';
import { fill, h } from '../widgets/dom.js';
import { peoplePicker } from './people.js';

/** @import { Child } from '../widgets/dom.js' */
/** Waits for a request, and then has everything that shows shares read them again. @typedef {(request: Promise<unknown>) => Promise<void>} Apply */

/** @type {Record<string, string>} */
export const levels = { read: 'Can read', write: 'Can edit' };

/** Says where a share or link comes from, and when it ends. @param {api.Share | api.Link} shared @returns {Child[]} */
export const terms = (shared) => [
  shared.inherited && ` · on the folder ${placeName(shared.path)}`,
  shared.by !== me.name && ` · by ${person(shared.by, shared.by_full_name)}`,
  ...(shared.expires ? [' · ends ', when(shared.expires)] : []),
];

/** @param {api.Entry} entry @param {Apply} apply */
export function inviteForm(entry, apply) {
  const invites = Boolean(me.sharing.people) && entry.can.includes('share.invite');
  if (!invites && !grantable(entry)) return false;
  const picker = peoplePicker(entry.path, invites);
  const level = select(grantable(entry) ? { ...levels, none: 'No access' } : levels, 'read', { name: 'level', 'aria-label': 'What they may do' });
  const expiry = expiryField();
  const trouble = h('div', { class: 'trouble' });
  const form = h('form', { class: 'stack tight' },
    picker.element,
    h('div', { class: 'joined' }, level, h('button', { class: 'button primary' }, 'Share')),
    invites && h('details', {}, h('summary', {}, 'Set an end'), expiry.element),
    trouble);
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    fill(trouble);
    const to = picker.value();
    const request = invites && level.value !== 'none'
      ? api.share(entry.path, to, level.value, expiry.value())
      : api.grant(entry.path, to.user ?? '', level.value);
    apply(request).then(() => form.reset(), (/** @type {unknown} */ error) => fill(trouble, problem(error)));
  });
  return form;
}

/** @param {api.Share} share @param {Apply} apply */
export function shareLine(share, apply) {
  const name = share.user || share.role;
  const changeable = share.by === me.name && !share.inherited && !share.grant;
  const to = share.role ? { role: share.role } : { user: share.user };
  const level = select(levels, share.level, {
    'aria-label': `What ${name} may do`, onchange: () => apply(api.share(share.path, to, level.value, share.expires)),
  });
  return line(share.user === me.name ? 'You' : recipientOf(share), [changeable ? share.user || 'Everyone in it' : levels[share.level], ...terms(share)],
    changeable && level,
    share.can_end && !share.inherited && iconButton('close', `Remove ${name}`, () => apply(api.unshare(share.id))));
}
