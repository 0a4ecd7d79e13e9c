// What others have shared with the user, and what the user has shared.

import { recipientOf } from '../files/audience.js';
import { iconOf } from '../files/kinds.js';
import { legible, quoted } from '../format.js';
import { linkButtons, linkKind, linkUse } from '../panel/links.js';
import { levels, terms } from '../panel/shares.js';
import { parentOf } from '../paths.js';
import { folderURL, setTitle } from '../router.js';
import * as api from '../server/api.js';
import { changed, placeName } from '../state.js';
import { emptyState, iconButton, line, live, sheet } from '../widgets/controls.js';
import { confirmed } from '../widgets/dialog.js';
import { h } from '../widgets/dom.js';

/** @import { Apply } from '../panel/shares.js' */
/** @import { View } from '../router.js' */
/** @import { Child } from '../widgets/dom.js' */

/** @param {api.Share | api.Link} shared @param {Child[]} remark @param {...Child} buttons */
function sharedLine(shared, remark, ...buttons) {
  const place = parentOf(shared.path);
  const row = line(h('a', { href: folderURL(shared.path) }, placeName(shared.path)),
    [place !== '/' && `In ${legible(place)} · `, ...remark, ...terms(shared)], ...buttons);
  row.prepend(iconOf({ ...shared, type: '' }));
  return row;
}

/** @param {string} title @param {string} hint @param {(apply: Apply) => Promise<HTMLElement[]>} lines */
async function sharedView(title, hint, lines) {
  setTitle(title);
  return sheet(title, false, await live(async (redraw) => {
    const rows = await lines(async (request) => {
      await request;
      changed();
      await redraw();
    });
    return [rows.length ? h('ul', { class: 'lines card' }, rows) : emptyState('people', 'Nothing yet', hint)];
  }));
}

/** @type {View} */
export const sharedWithMeView = () => sharedView('Shared with me', 'Files and folders that others share with you appear here.', async (apply) =>
  (await api.shares({ with: 'me' })).map((share) => sharedLine(share, [levels[share.level], share.role && ` · for ${recipientOf(share)}`],
    share.can_end && iconButton('close', `Give up ${share.name}`, async () => {
      if (await confirmed(`Give up ${quoted(share.name)}?`, 'Only whoever shared it can give it back.', 'Give it up')) await apply(api.unshare(share.id));
    }))));

/** @type {View} */
export const sharedByMeView = () => sharedView('Shared by me', 'Choose Share on a file or folder, and it appears here.', async (apply) => {
  const [shares, links] = await Promise.all([api.shares({}), api.links({})]);
  return [
    ...links.map((link) => sharedLine(link, [`${linkKind(link)} · ${linkUse(link)}`], ...linkButtons(link, apply))),
    ...shares.map((share) => sharedLine(share, [`${levels[share.level]}: ${recipientOf(share)}`],
      iconButton('close', `Stop sharing ${share.name} with ${share.user || share.role}`, () => apply(api.unshare(share.id))))),
  ];
});
