// Changes to files and folders, by WebDAV. Nothing is replaced unless the
// caller says so: a name that is taken gives status 412.

import { request } from './http.js';

/** @param {string} path */
export const davURL = (path) => `/dav${path.split('/').map(encodeURIComponent).join('/')}`;

/** Returns the address at which another program mounts a folder. @param {string} path */
export const mountURL = (path) => document.body.dataset.base + davURL(path).replace(/\/?$/, '/');

/** @param {string} path */
export const makeFolder = (path) => request('MKCOL', davURL(path));

/** @param {string} path */
export const remove = (path) => request('DELETE', davURL(path));

/** @param {'MOVE' | 'COPY'} method @param {string} from @param {string} to @param {boolean} replace */
export const transfer = (method, from, to, replace) =>
  request(method, davURL(from), { headers: { Destination: davURL(to), Overwrite: replace ? 'T' : 'F' } });
