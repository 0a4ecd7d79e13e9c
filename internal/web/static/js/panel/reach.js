// Says in one sentence who can reach a file or folder, and why. It only describes: the server decides.

import { recipientOf } from '../files/audience.js';
import { count } from '../format.js';
import { inHome } from '../paths.js';
import { me } from '../state.js';

/** @import { Entry, Link, Share } from '../server/api.js' */

const listed = new Intl.ListFormat('en', { type: 'conjunction' });
const mostNamed = 4;

/** @param {Share[]} shares */
function recipients(shares) {
  const names = [...new Set(shares.map((share) => (share.user === me.name ? 'you' : recipientOf(share))))];
  return listed.format(names.length > mostNamed + 1 ? [...names.slice(0, mostNamed), `${names.length - mostNamed} more`] : names);
}

/** @param {Entry} entry */
function byFlags({ flags, path }) {
  if (inHome(path)) return '';
  if (flags.includes('full')) return 'colleagues in this folder can edit it, by its flags';
  return flags.length > 0 && `colleagues in this folder can ${flags.join(' and ')} it, by its flags`;
}

/** @param {Entry} entry @param {Share[]} shares @param {Link[]} links @param {number} attachments how many are in force */
export function reach(entry, shares, links, attachments) {
  const it = entry.folder ? `the ${inHome(entry.path) ? '' : 'shared '}files in it` : 'it';
  /** @param {string} level @param {string} verb */
  const byShares = (level, verb) => {
    const given = shares.filter((share) => share.level === level);
    return given.length > 0 && `${recipients(given)} can ${verb} ${it}, by a share${given.every((share) => share.inherited) ? ' of a folder above' : ''}`;
  };
  /** @param {string} mode @param {string} deed */
  const byLinks = (mode, deed) => {
    const made = links.filter((link) => link.mode === mode);
    const which = made.length === 1 ? `the ${mode === 'upload' ? 'upload ' : ''}link` : `one of ${count(made.length, mode === 'upload' ? 'upload link' : 'link')}`;
    return made.length > 0 && `anyone with ${which}${made.every((link) => link.inherited) ? ' to a folder above' : ''}${made.every((link) => link.has_password) ? ' and its password' : ''} can ${deed}`;
  };
  const ways = [
    !entry.folder && byFlags(entry),
    byShares('write', 'edit'), byShares('read', 'read'),
    byLinks('read', `download ${it}`), byLinks('upload', 'add files to it'),
    entry.link_in_force === 'public' && 'anyone with its permanent link can download it',
    entry.link_in_force === 'protected' && 'anyone who logs in and has its permanent link can download it',
    attachments > 0 && `whoever follows ${attachments === 1 ? 'its attachment' : `one of its ${attachments} attachments`} can download it`,
  ].filter(Boolean).join('; ');
  const outside = links.length > 0 || entry.link_in_force === 'public';
  const look = outside ? { icon: 'globe', tone: 'warn' } : { icon: ways ? 'people' : 'person', tone: '' };

  if (entry.folder) {
    const rest = inHome(entry.path) ? '' : ` ${ways ? 'Otherwise each' : 'Each'} file in it has its own settings.`;
    return { ...look, text: ways ? `${ways[0].toUpperCase()}${ways.slice(1)}.${rest}` : `This folder is not shared.${rest}` };
  }
  const owner = entry.owner === me.name ? 'you' : entry.owner_full_name || entry.owner;
  // Only its owner and the admins are told of every share and link.
  if (entry.owner !== me.name && !me.admin) return { ...look, text: `This file is ${owner}’s${ways ? `. As far as you are told, ${ways}` : ''}.` };
  return { ...look, text: ways ? `Besides ${owner} and the admins, ${ways}.` : `Only ${owner} and the admins can reach this file.` };
}
