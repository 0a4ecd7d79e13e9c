// What the Share dialog shows only for a folder in a home.

import { grantsOn, linkAudiences } from '../files/audience.js';
import { when } from '../format.js';
import { trail } from '../paths.js';
import * as api from '../server/api.js';
import { changed, loadAccount, me, placeName } from '../state.js';
import { field, iconButton, line, select } from '../widgets/controls.js';
import { h } from '../widgets/dom.js';
import { toast } from '../widgets/toast.js';
import { levels } from './shares.js';

/** Lists each person's nearest grant. @param {string} path @param {api.Share[]} shares which tell when one ends @param {import('./shares.js').Apply} apply */
export const grantLines = async (path, shares, apply) => grantsOn(path, await api.grants(trail(path)[0])).map(({ user, ...grant }) => {
  const expires = shares.find((share) => share.grant && share.user === user)?.expires;
  const level = select({ ...levels, none: 'No access' }, grant.level, {
    'aria-label': `What ${user} may do`,
    onchange: () => apply(expires && level.value !== 'none' ? api.share(path, { user }, level.value, expires) : api.grant(path, user, level.value)),
  });
  const here = grant.path === path;
  return line(grant.user_full_name || user, [here ? user : `From ${placeName(grant.path)}`, ...(expires ? [' · ends ', when(expires)] : [])], level,
    here && iconButton('close', `Remove ${user}`, () => apply(api.ungrant(path, user))));
});

export function defaultLink() {
  const link = select({ '': 'The server’s default', ...linkAudiences }, me.default_link, {
    name: 'default_link',
    onchange: async () => {
      try {
        await api.setDefaultLink(link.value);
        await loadAccount();
      } finally {
        link.value = me.default_link;
      }
      changed();
      toast('Saved');
    },
  });
  return h('section', {}, field('Links to files in my home work for', link, 'Unless a file has a setting of its own.'));
}
