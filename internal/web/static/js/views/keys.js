// The user's keys: passwords for one device or script each.

import { pickFolder } from '../files/picker.js';
import { quoted, when } from '../format.js';
import { setTitle } from '../router.js';
import * as api from '../server/api.js';
import { me } from '../state.js';
import { button, copyField, emptyState, expiryField, field, iconButton, line, live, select, sheet } from '../widgets/controls.js';
import { ask, confirmed, tell } from '../widgets/dialog.js';
import { h } from '../widgets/dom.js';

/** @type {Record<string, string>} */
const levels = { read: 'Read', write: 'Read and write', none: 'No access' };

/** @type {import('../router.js').View} */
export async function keysView() {
  setTitle('My keys');
  let redraw = async () => {};
  const list = await live(async (again) => {
    redraw = again;
    const keys = await api.keys();
    if (keys.length === 0) return [emptyState('key', 'No keys yet', 'Make one for each device or script, and none of them needs your password.')];
    return [h('ul', { class: 'lines card' }, keys.map((key) => keyLine(key, again)))];
  });
  return sheet('My keys', button('New key', () => newKey(redraw), { icon: 'plus', class: 'primary' }),
    h('p', { class: 'muted' }, 'A key stands in for your password. It can never do more than you can.'), list);
}

/** @param {api.Key} key @param {() => Promise<void>} redraw */
function keyLine(key, redraw) {
  const reach = key.scopes.map((scope) => `${levels[scope.level]}: ${scope.path}`).join(' · ') || 'All your files';
  return line(h('strong', {}, key.name),
    [reach, h('br'), 'Made ', when(key.created),
      ...(key.last_used ? [' · last used ', when(key.last_used)] : [' · never used']),
      ...(key.expires ? [Date.parse(key.expires) < Date.now() ? ' · ended ' : ' · ends ', when(key.expires)] : [])],
    iconButton('trash', `Revoke ${key.name}`, async () => {
      if (!await confirmed(`Revoke ${quoted(key.name)}?`, 'Whatever uses this key is locked out at once.', 'Revoke')) return;
      await api.revokeKey(key.id);
      await redraw();
    }));
}

/** @param {() => Promise<void>} redraw */
export async function newKey(redraw) {
  const name = h('input', { name: 'name', required: true, autocomplete: 'off', placeholder: 'Laptop, or nightly backup' });
  const expiry = expiryField();
  /** @type {Map<string, HTMLSelectElement>} */
  const scopes = new Map();
  const rows = h('ul', { class: 'lines' });
  // The limit is added before the picker closes, so that no click can make the key without it.
  const limit = button('Limit it to a folder', () => pickFolder('Limit the key to…', 'Choose', '/', async (path) => {
    if (scopes.has(path)) return;
    const level = select(levels, 'read', { 'aria-label': `What it may do in ${path}` });
    const row = line(path, [], level, iconButton('close', `Remove ${path}`, () => {
      scopes.delete(path);
      row.remove();
      limit.focus();
    }));
    scopes.set(path, level);
    rows.append(row);
  }), { icon: 'folder', class: 'small' });

  let secret = '';
  await ask({
    title: 'New key',
    body: [field('What is it for?', name), expiry.element, rows, h('div', {}, limit)],
    answers: ['Make the key'],
    act: async () => {
      const limits = [...scopes].map(([path, level]) => ({ path, level: level.value }));
      ({ secret } = await api.makeKey(name.value.trim(), limits, expiry.value()));
      await redraw();
    },
  });
  if (secret) await tell('Copy your key now', 'It is shown only this once. Use it in place of your password.', copyField('Key', secret), copyField('User name', me.name));
}
