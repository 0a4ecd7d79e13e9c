// The Versions and Activity tabs.

import { moment, size, when } from '../format.js';
import * as api from '../server/api.js';
import { changed, person } from '../state.js';
import { emptyState, iconButton, line, live } from '../widgets/controls.js';
import { confirmed } from '../widgets/dialog.js';
import { h, icon } from '../widgets/dom.js';
import { toast } from '../widgets/toast.js';

/** @param {api.Entry} file */
export const versions = async (file) => [await live(async (redraw) => {
  const earlier = await api.versions(file.path);
  if (earlier.length === 0) return [emptyState('history', 'No earlier versions', 'Each time the file is saved, what it held before appears here.')];
  return [h('ul', { class: 'lines' },
    line(h('strong', {}, 'Current version'), [`${moment(file.modified)} · ${size(file.size)}`]),
    earlier.map((version) => {
      const time = moment(version.modified);
      const download = `Download the version of ${time}`;
      return line(time, [[size(version.size), person(version.by, version.by_full_name)].filter(Boolean).join(' · ')],
        h('a', { class: 'icon-button', href: api.versionURL(version.id), download: file.name, 'aria-label': download, title: download }, icon('download')),
        file.can.includes('file.write') && iconButton('restore', `Restore the version of ${time}`, async () => {
          await api.restoreVersion(version.id);
          toast(`The version of ${time} is back`);
          changed();
        }),
        file.can.includes('version.remove') && iconButton('trash', `Delete the version of ${time}`, async () => {
          if (!await confirmed(`Delete the version of ${time}?`, 'This cannot be undone.', 'Delete')) return;
          await api.removeVersion(version.id);
          await redraw();
        }));
    }))];
})];

/** @type {Record<string, string | undefined>} */
const deeds = {
  create: 'made it', read: 'read it', write: 'saved it', change: 'changed its settings', chown: 'changed its owner',
  rename: 'renamed it', move: 'moved it', delete: 'deleted it', restore: 'restored it from the trash',
  share: 'shared it', unshare: 'ended a share', 'make link': 'made a link', 'end link': 'ended a link', upload: 'uploaded it',
  attach: 'attached it', detach: 'revoked an attachment', 'restore version': 'restored a version', 'remove version': 'deleted a version',
};

/** @param {api.Entry} file */
export async function activity(file) {
  const events = await api.activity(file.path);
  if (events.length === 0) return [emptyState('history', 'No activity yet', 'What people do with this file appears here.')];
  return [h('ul', { class: 'lines' }, events.map((event) =>
    line(h('span', {}, h('strong', {}, person(event.by, event.by_full_name) || 'Someone'), ` ${deeds[event.action] ?? event.action}`),
      [event.detail && `${event.detail} · `, when(event.at)])))];
}
