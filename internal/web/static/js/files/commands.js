// The commands that the page offers for files and folders. It offers what the
// server listed under "can"; the server checks again when one is used.

import { extensionOf, inHome } from '../paths.js';
import { openPanel } from '../panel/panel.js';
import { me } from '../state.js';
import { adopt, changeOwner } from './adopt.js';
import { shareable } from './audience.js';
import { setFlags } from './flags.js';
import { officeCommands } from './office.js';
import * as operations from './operations.js';
import { uploadVersion } from './upload.js';

/** @import { Entry } from '../server/api.js' */
/** @import { Command } from '../widgets/menu.js' */

/** @param {Entry[]} entries @returns {Command[]} */
export function commandsFor(entries) {
  /** @param {string} verb */
  const can = (verb) => entries.every((entry) => entry.can.includes(`${entry.folder ? 'folder' : 'file'}.${verb}`));
  const deletable = entries.every((entry) => entry.can.some((permission) => /^(file|folder)\.delete(-tree)?$/.test(permission)));
  const one = entries.length === 1 ? entries[0] : undefined;
  const file = one?.folder ? undefined : one;

  /** @type {(Command | false | undefined)[]} */
  const commands = [
    one && { label: 'Details', icon: 'info', run: () => openPanel(one, 'details', { focus: true }) },
    one && shareable(one) && { label: 'Share', icon: 'people', run: () => openPanel(one, 'sharing', { focus: true }) },
    !one && entries.every((entry) => shareable(entry) && !inHome(entry.path)) && entries.some((entry) => entry.folder || entry.can.includes('file.share')) &&
      { label: 'Set flags', icon: 'people', bulk: true, run: () => setFlags(entries) },
    ...(file ? officeCommands(file) : []),
    can('read') && { label: file ? 'Download' : 'Download as zip', icon: 'download', bulk: true, run: () => operations.download(entries) },
    file && can('write') && { label: 'Upload a new version', icon: 'upload', run: () => uploadVersion(file) },
    file && can('unzip') && extensionOf(file.name) === 'zip' && { label: 'Unzip', icon: 'zip', run: () => operations.unzip(file) },
    one && can('rename') && { label: 'Rename', icon: 'rename', key: 'F2', run: () => operations.rename(one) },
    can('move') && { label: 'Move', icon: 'move', bulk: true, run: () => operations.transferTo('MOVE', entries) },
    can('copy') && { label: 'Copy', icon: 'copy', bulk: true, run: () => operations.transferTo('COPY', entries) },
    me.admin && entries.every((entry) => !entry.id) &&
      { label: one?.folder ? 'Adopt its files' : 'Adopt', icon: 'inbox', bulk: !entries[0].folder, run: () => adopt(entries) },
    entries.every((entry) => entry.id) && can('chown') && { label: 'Change owner', icon: 'person', bulk: true, run: () => changeOwner(entries) },
    deletable && { label: 'Delete', icon: 'trash', key: 'Delete', bulk: true, danger: true, run: () => operations.remove(entries) },
  ];
  return commands.filter((command) => typeof command === 'object');
}
