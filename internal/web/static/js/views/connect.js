// How to mount the drive on each system, with this user's own addresses.

import { setTitle, viewURL } from '../router.js';
import { mountURL } from '../server/dav.js';
import { me, placeName } from '../state.js';
import { button, copyField, field, select, sheet } from '../widgets/controls.js';
import { fill, h } from '../widgets/dom.js';
import { newKey } from './keys.js';

/** @import { Child } from '../widgets/dom.js' */

/** @param {string} word */
const shellQuoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** @param {string} name @param {string} steps @param {...Child} more */
const system = (name, steps, ...more) => h('section', { class: 'card stack tight' }, h('h2', {}, name), h('p', { class: 'muted' }, steps), more);

/** @param {string} path */
function instructions(path) {
  const url = new URL(mountURL(path));
  const secure = url.protocol === 'https:';
  /** @param {string} scheme */
  const under = (scheme) => `${scheme}${secure ? 's' : ''}://${encodeURIComponent(me.name)}@${url.host}${url.pathname}`;
  return [
    system('Windows', 'In File Explorer, right-click This PC, choose Map network drive, and paste this as the folder.',
      copyField('Folder', url.href),
      h('small', {}, secure
        ? 'Windows stops downloads at 50 MB until an administrator raises FileSizeLimitInBytes.'
        : 'Windows sends a password only over HTTPS, which this address does not use.')),
    system('macOS', 'In the Finder, choose Go, then Connect to Server, and paste this.', copyField('Server address', url.href)),
    system('GNOME', 'In Files, choose Network or Other Locations, and paste this.', copyField('Server address', under('dav'))),
    system('KDE', 'Paste this into the location bar of Dolphin.', copyField('Location', under('webdav'))),
    system('Command line', 'Mount it with davfs2, or add it to rclone with a key in place of KEY.',
      copyField('davfs2', `sudo mount -t davfs -o uid="$USER" ${shellQuoted(url.href)} /mnt`),
      copyField('rclone', `rclone config create roledav webdav url=${shellQuoted(url.href)} user=${shellQuoted(me.name)} pass=KEY`)),
    system('Phones and other programs', 'Add a WebDAV account in a file manager, WinSCP or Cyberduck.',
      copyField('Address', url.href), copyField('User name', me.name)),
  ];
}

/** @type {import('../router.js').View} */
export async function connectView() {
  setTitle('Connect this drive');
  const cards = h('div', { class: 'cards' }, instructions('/'));
  const roots = Object.fromEntries(['/', ...me.usage.map((root) => root.path)].map((path) => [path, placeName(path)]));
  const root = select(roots, '/', { name: 'root', onchange: () => fill(cards, instructions(root.value)) });
  const key = h('a', { href: viewURL({ view: 'keys' }) }, 'a key');
  const keysOnly = 'keysOnly' in document.body.dataset;
  return sheet('Connect this drive', keysOnly && button('Make a key for this device', () => newKey(async () => {}), { icon: 'key', class: 'primary' }),
    h('p', {}, 'Work with these files from any program. Log in as ', h('strong', {}, me.name), keysOnly
      ? [' with ', key, ' as the password, because your usual one works only for single sign-on. Make a key for each device, so that you can revoke it if the device is lost.']
      : [' with your usual password, or with ', key, ' that you can revoke if the device is lost.']),
    h('div', { class: 'narrow' }, field('What to connect', root)),
    cards);
}
