// Says in plain words who else can see a file. It only describes: the server decides.

import { inHome, trail, within } from '../paths.js';
import { me, myGrants, sharedAt } from '../state.js';

/** @import { Entry, Grant, Share } from '../server/api.js' */

export const linkAudiences = {
  private: 'Only those who may read it',
  protected: 'Anyone who logs in',
  public: 'Anyone, without logging in',
};

/** @param {string} path */
export const inMyHome = (path) => Boolean(me.home) && within(path, me.home);

/** Returns each person's nearest grant on a place. @param {string} path @param {Grant[]} grants */
export function grantsOn(path, grants) {
  const above = grants.filter((grant) => within(path, grant.path)).sort((a, b) => a.path.length - b.path.length);
  return [...new Map(above.map((grant) => [grant.user, grant])).values()];
}

/** @param {Share} share */
export const recipientOf = (share) => (share.role ? `the role ${share.role}` : share.user_full_name || share.user);

/** Returns the shares and links that the user made or was given, and that cover an entry. @param {Entry} entry */
function covering(entry) {
  const places = new Set([entry.path, entry.place ?? entry.path].flatMap(trail));
  return [...places].flatMap((place) => (sharedAt.get(place) ?? []).filter((shared) => place === entry.path || place === entry.place ||
    !('mode' in shared && shared.mode === 'upload') && (entry.folder || shared.by !== me.name || entry.can.includes('mode' in shared ? 'share.link' : 'share.invite'))));
}

/** Returns "" if no colleague can. @param {Entry} entry */
function colleagues({ path, flags }) {
  if (inMyHome(path)) {
    const people = grantsOn(path, myGrants).filter((grant) => grant.level !== 'none');
    return people.length ? `Shared with ${people.map((grant) => grant.user_full_name || grant.user).join(', ')}` : '';
  }
  if (inHome(path)) return 'Those who share this folder';
  if (flags.includes('full')) return 'Colleagues can edit';
  return flags.length ? `Colleagues can ${flags.join(' and ')}` : '';
}

/** @param {Entry} entry @returns {{icon: string, text: string, tone?: string} | undefined} */
export function audienceOf(entry) {
  const shared = covering(entry);
  const names = [...new Set(shared.flatMap((one) => ('mode' in one ? [] : [one.by === me.name ? recipientOf(one) : 'you'])))];
  const links = shared.flatMap((one) => ('mode' in one ? [one] : []));
  const near = [(!entry.folder || inMyHome(entry.path)) && colleagues(entry), names.length && `Shared with ${names.join(', ')}`].filter(Boolean).join(' · ');
  /** @param {string} far */
  const both = (far) => (near ? `${far} · ${near}` : far);
  if (links.length) return { icon: 'globe', text: both(links.some((link) => link.mode === 'read') ? 'Shared by link' : 'Upload link'), tone: 'warn' };
  if (entry.folder) return near ? { icon: 'people', text: near } : undefined;
  if (!entry.id) return { icon: 'alert', text: 'Unregistered: admins only', tone: 'warn' };
  if (entry.link_in_force === 'public') return { icon: 'globe', text: both('Anyone with the link'), tone: 'warn' };
  if (entry.link_in_force === 'protected') return { icon: 'link', text: both('Any user with the link') };
  if (near) return { icon: 'people', text: near };
  return { icon: 'person', text: entry.owner === me.name || inMyHome(entry.path) ? 'Only you' : 'Only its owner' };
}

/** @param {Entry} entry */
export const grantable = (entry) => entry.folder && (inMyHome(entry.path) || me.admin && inHome(entry.path));

/** Reports whether the Share dialog has anything to offer. @param {Entry} entry */
export const shareable = (entry) => (entry.folder
  ? grantable(entry) || entry.path !== '/' && !inHome(entry.path) && (me.admin || entry.can.some((permission) => /^(share\.|file\.add$)/.test(permission)))
  : Boolean(entry.id));
