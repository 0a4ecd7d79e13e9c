// What all parts of the page share: who is logged in, and word that files have changed.

import * as api from './server/api.js';
import { nameOf } from './paths.js';
import { legible } from './format.js';

/** @type {api.Me} */
export let me;

/** The grants in the user's own home. @type {api.Grant[]} */
export let myGrants = [];

/** By path, the shares and links that the user made and the shares that they were given, without grants. @type {Map<string, (api.Share | api.Link)[]>} */
export let sharedAt = new Map();

export async function loadAccount() {
  me = await api.me();
  if (me.home) myGrants = await api.grants(me.home);
  const { people, links } = me.sharing;
  const lists = await Promise.all([people ? api.shares({}) : [], people ? api.shares({ with: 'me' }) : [], links ? api.links({}) : []]);
  sharedAt = new Map();
  for (const one of lists.flat()) if (!('grant' in one && one.grant)) sharedAt.set(one.path, [...sharedAt.get(one.path) ?? [], one]);
}

/** @param {string} name @param {string} fullName */
export const person = (name, fullName) => (name === me.name ? 'You' : fullName || name);

/** Returns what the page calls a place. @param {string} path */
export function placeName(path) {
  if (path === '/') return 'All files';
  return path === me.home ? 'My home' : legible(nameOf(path));
}

const bus = new EventTarget();

/** Has everything that shows files read them again. */
export const changed = () => bus.dispatchEvent(new Event('changed'));

/** @param {() => unknown} listener @param {AbortSignal} [signal] */
export const onChanged = (listener, signal) => bus.addEventListener('changed', listener, { signal });

/** Tells of one file's new properties, which needs no new listing. @param {api.Entry} entry */
export const updated = (entry) => bus.dispatchEvent(new CustomEvent('updated', { detail: entry }));

/** @param {(entry: api.Entry) => void} listener @param {AbortSignal} signal */
export const onUpdated = (listener, signal) =>
  bus.addEventListener('updated', (event) => listener(/** @type {CustomEvent<api.Entry>} */ (event).detail), { signal });
