// The JSON API. Its OpenAPI description is the reference for these types.

import { inHome, join } from '../paths.js';
import { request } from './http.js';

/**
 * @typedef {{id: string, path: string, name: string, folder: boolean, size: number, modified: string, created?: string,
 *   type: string, etag: string, owner: string, owner_full_name: string, flags: string[], link: string,
 *   link_in_force: string, url: string, labels: Record<string, string>, title: string, description: string,
 *   language: string, publisher: string, temporary: boolean, locks: Lock[], can: string[],
 *   default_flags?: string[], default_flags_in_force?: string[], place?: string}} Entry a file or a folder; its place is the server's path for it
 * @typedef {Partial<Pick<Entry, 'flags' | 'owner' | 'link' | 'labels' | 'title' | 'description' | 'language' | 'publisher'>> &
 *   {default_flags?: string[] | null}} Change
 * @typedef {{path: string, holder: string, holder_full_name: string, shared: boolean, deep: boolean, expires?: string,
 *   breakable: boolean}} Lock
 * @typedef {{name: string, full_name: string, admin: boolean, roles: string[], home: string, upload_folder: string,
 *   sharing: {people: string, links: boolean, max_link_age: number},
 *   default_link: string, usage: {name: string, path: string, used: number, quota: number}[]}} Me
 * @typedef {{id: string, url: string, node: string, name: string, by: string, by_full_name: string, created: string,
 *   expires?: string, downloads: number}} Attachment
 * @typedef {{id: string, size: number, modified: string, by: string, by_full_name: string}} Version
 * @typedef {{id: string, path: string, name: string, folder: boolean, size: number, by: string, by_full_name: string,
 *   deleted: string, can: string[]}} Deleted
 * @typedef {{path: string, user: string, user_full_name: string, level: string}} Grant
 * @typedef {{id: string, path: string, name: string, folder: boolean, by: string, by_full_name: string, expires?: string,
 *   inherited: boolean, can_end: boolean}} Shared
 * @typedef {Shared & {user: string, user_full_name: string, role: string, level: string, grant: boolean}} Share
 * @typedef {Shared & {url: string, mode: string, has_password: boolean, downloads: number, uploads: number, bytes: number}} Link
 * @typedef {{path: string, level: string}} Scope
 * @typedef {{id: string, name: string, scopes: Scope[], created: string, expires?: string, last_used?: string}} Key
 * @typedef {{at: string, by: string, by_full_name: string, action: string, detail: string}} Activity
 * @typedef {{allowed: boolean, reason: string}} Verdict
 * @typedef {Record<string, string[]>} Lists
 * @typedef {{allow: string[], subtree: string, folder: string, types: string[], labels: Lists, files: string,
 *   transitions: string[], assign: Lists}} Policy
 * @typedef {{name: string, groups: string[], admin: boolean, roots: string[], root_name: string, allow: string[],
 *   storages: Lists, files: string, default_flags: string[], upload_folder: string, extensions: string[],
 *   max_file_size: number, quota: number, policies: Policy[]}} Role
 * @typedef {{items: Role[], sets: {name: string, include: string[], add: string[], types: string[], labels: Lists}[],
 *   default_flags: string[], default_link: string, attachment_audience: string, homes?: {groups: string[], root: string,
 *   quota: number, move_changes_owner: boolean, owner_keeps_access: boolean}}} Roles
 */
/** @template T @typedef {{items: T[], next: string}} Page */
/** @template T @typedef {(sofar: T[]) => boolean} Progress hears of each page but the last; false stops the list */

/** @param {string} route @param {Record<string, string> | string[][]} [query] */
export const address = (route, query) => `/api/v1/${route}${query ? `?${new URLSearchParams(query)}` : ''}`;

/**
 * @template T
 * @param {string} method @param {string} url @param {object} [body]
 * @returns {Promise<T>}
 */
export async function call(method, url, body) {
  const options = body && { body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' } };
  return (await request(method, url, options)).json();
}

/**
 * Reads every page of a list. The first is short, so that something shows at once.
 * @template T
 * @param {string} route @param {Record<string, string>} [query] @param {Progress<T>} [progress]
 * @param {Page<T>} [first] the first page, if the caller has it
 */
async function list(route, query, progress, first) {
  /** @type {Page<T>} */
  let page = first ?? await call('GET', address(route, { ...query, limit: firstPage }));
  let items = page.items;
  while (page.next && progress?.(items) !== false) {
    page = await call('GET', address(route, { ...query, limit: '5000', cursor: page.next }));
    items = items.concat(page.items);
  }
  return items;
}
const firstPage = '300';

/** @param {string} route @param {Record<string, string>} [query] */
const remove = (route, query) => request('DELETE', address(route, query));

/** @param {Entry[]} entries */
const lasting = (entries) => entries.filter((entry) => !entry.temporary);

/** @returns {Promise<Me>} */
export const me = () => call('GET', address('me'));
/** @param {string} link @returns {Promise<Me>} */
export const setDefaultLink = (link) => call('PATCH', address('me'), { default_link: link });

/**
 * Describes a file, or a folder with its first entries. The server names a
 * place by its innermost root; the page keeps to the way by which the user came.
 * @param {string} path @returns {Promise<Entry & Page<Entry>>}
 */
export const describe = async (path) => ({ ...await call('GET', address('files', { path, limit: firstPage })), path });

/** @param {Entry & Page<Entry>} folder @param {Progress<Entry>} [progress] */
export async function entries(folder, progress) {
  /** @param {Entry[]} items */
  const placed = (items) => lasting(items).map((entry) => (
    // An admin who walks into a home goes on under the home's name, so that the page knows it for one.
    inHome(entry.path) && !inHome(folder.path) ? entry : { ...entry, place: entry.path, path: join(folder.path, entry.name) }));
  return placed(await list('files', { path: folder.path }, progress && ((sofar) => progress(placed(sofar))), folder));
}

/** @param {string} path @param {Change} fields @returns {Promise<Entry>} */
export async function change(path, fields) {
  /** @type {Entry} */
  const entry = await call('PATCH', address('files', { path }), fields);
  return { ...entry, place: entry.path, path };
}
/** @param {string} path @param {Change} fields @returns {Promise<{changed: number, skipped: number}>} */
export const changeAll = (path, fields) => call('PATCH', address('files', { path, recursive: 'true' }), fields);
/** @param {Record<string, string>} query @param {Progress<Entry>} progress */
export const search = async (query, progress) =>
  lasting(await list('search', { ...query, folders: 'true' }, (sofar) => progress(lasting(sofar))));

/** @returns {Promise<Entry[]>} */
export const recent = () => list('recent');

/** The ETag makes a new version a new address. @param {Entry} file */
export const thumbnailURL = (file) => address('thumbnail', { path: file.path, v: file.etag });
/** @param {string} path @returns {Promise<Activity[]>} */
export const activity = (path) => list('files/activity', { path });
/** @param {string} path @returns {Promise<{choices: Lists}>} */
export const labelChoices = (path) => call('GET', address('files/labels', { path }));
/** @returns {Promise<{name: string}[]>} */
export const permissions = () => list('permissions');
/** @param {string} path @param {string} permission @param {string} [user] @returns {Promise<Verdict>} */
export const explain = (path, permission, user) => call('GET', address('explain', { path, permission, ...(user ? { user } : {}) }));
/** @param {string[]} paths */
export const archiveURL = (paths) => address('archive', paths.map((path) => ['path', path]));
/** @param {string} path @param {string} to @param {string} encoding @returns {Promise<{files: number, folders: number}>} */
export const unzip = (path, to, encoding) => call('POST', address('unzip'), { path, to, encoding });
export const uploadsURL = address('uploads');
/** @returns {Promise<{id: string, path: string, size: number, offset: number, modified?: string}[]>} */
export const unfinishedUploads = async () => (await call('GET', uploadsURL)).items;
/** @param {string} path @returns {Promise<{url: string, expires: string}>} */
export const editAddress = (path) => call('POST', address('edit-addresses'), { path });

/** @param {string} path @returns {Promise<Attachment[]>} */
export const attachments = (path) => list('attachments', { path });
/** @param {string} path @param {string} node @param {string} [expires] @returns {Promise<Attachment>} */
export const attach = (path, node, expires) => call('POST', address('attachments'), { path, node, expires });
/** @param {string} id */
export const detach = (id) => remove(`attachments/${id}`);

/** @param {string} path @returns {Promise<Version[]>} */
export const versions = (path) => list('versions', { path });
/** @param {string} id */
export const versionURL = (id) => address(`versions/${id}/content`);
/** @param {string} id @returns {Promise<Entry>} */
export const restoreVersion = (id) => call('POST', address(`versions/${id}/restore`));
/** @param {string} id */
export const removeVersion = (id) => remove(`versions/${id}`);

/** @param {Progress<Deleted>} progress */
export const trash = (progress) => list('trash', {}, progress);
/** @param {string} id @param {string} [to] @returns {Promise<Entry>} */
export const restore = (id, to) => call('POST', address(`trash/${id}/restore`), { to });
/** @param {string} id */
export const purge = (id) => remove(`trash/${id}`);

/** @param {string} path @returns {Promise<Grant[]>} */
export const grants = (path) => list('grants', { path });
/** @param {string} path @param {string} user @param {string} level @returns {Promise<Grant>} */
export const grant = (path, user, level) => call('PUT', address('grants'), { path, user, level });
/** @param {string} path @param {string} user */
export const ungrant = (path, user) => remove('grants', { path, user });

/** @param {Record<string, string>} query @returns {Promise<Share[]>} */
export const shares = (query) => list('shares', query);
/** @param {string} path @param {{user?: string, role?: string}} to @param {string} level @param {string} [expires] @returns {Promise<Share>} */
export const share = (path, to, level, expires) => call('POST', address('shares'), { path, ...to, level, expires });
/** @param {string} id */
export const unshare = (id) => remove(`shares/${id}`);
/** @param {string} q @param {string} path @returns {Promise<{items: {name: string, full_name: string}[], roles: string[]}>} */
export const people = (q, path) => call('GET', address('people', { q, path }));
/** @param {Record<string, string>} query @returns {Promise<Link[]>} */
export const links = (query) => list('links', query);
/** @param {string} path @param {string} mode @param {string} password @param {string} [expires] @returns {Promise<Link>} */
export const makeLink = (path, mode, password, expires) => call('POST', address('links'), { path, mode, password, expires });
/** @param {string} id */
export const endLink = (id) => remove(`links/${id}`);

/** @returns {Promise<Key[]>} */
export const keys = () => list('keys');
/** @param {string} name @param {Scope[]} scopes @param {string} [expires] @returns {Promise<Key & {secret: string}>} */
export const makeKey = (name, scopes, expires) => call('POST', address('keys'), { name, scopes, expires });
/** @param {string} id */
export const revokeKey = (id) => remove(`keys/${id}`);

/** @param {Progress<Entry>} progress */
export const unregistered = (progress) => list('unregistered', {}, progress);
/**
 * @param {string} path @param {string} [owner] @param {string[]} [flags]
 * @returns {Promise<{seen: number, adopted: number, unregistered: number}>}
 */
export const adopt = (path, owner, flags) => call('POST', address('adopt'), { path, owner, flags });
/** @returns {Promise<Lock[]>} */
export const locks = () => list('locks');
/** @param {string} path */
export const breakLocks = (path) => remove('locks', { path });
/** @returns {Promise<Roles>} */
export const roles = () => call('GET', address('roles'));
