// Resumable uploads, by tus 1.0. They wait for a network or a server that is away, and go on where they were.

import { Refusal, hasStatus, isPassing, pageHeaders, refusal, unreachable } from './http.js';

/**
 * @typedef {object} Watcher
 * @property {AbortSignal} signal
 * @property {(bytes: number, sent: boolean) => void} progress sent is false if the bytes were found to be there already
 * @property {{pause: (tries: number, signal: AbortSignal) => Promise<void>}} pace says when it is time for the next try
 * @property {(discard: () => unknown) => void} [leave] takes the way to end an upload that a refusal has left unfinished
 * @property {typeof refusal} [refusal] words a failed answer, on a page that has no login
 */

const tusHeaders = { ...pageHeaders, 'Tus-Resumable': '1.0.0' };
const chunkSize = 32 << 20;
const smallFile = 256 << 10; // it goes with the request that makes the upload
const stallTime = 45_000;

/** The addresses of unfinished uploads that nothing is sending, by fingerprint. @type {Map<string, string>} */
const unfinished = new Map();

/** @param {string} path @param {number} size @param {number} modified in milliseconds */
const fingerprint = (path, size, modified) => `${path} ${size} ${Math.floor(modified / 1000)}`;

/**
 * Has an upload from an earlier visit carried on if its file is sent again. Returns the way to end it.
 * @param {string} url @param {string} path @param {number} size @param {number} modified
 */
export function remember(url, path, size, modified) {
  const key = fingerprint(path, size, modified);
  unfinished.set(key, url);
  return () => unfinished.get(key) === url && unfinished.delete(key) && end(url);
}

/** If this fails, the upload expires by itself. @param {string} url */
const end = (url) => fetch(url, { method: 'DELETE', headers: tusHeaders, keepalive: true }).catch(() => {});

/**
 * Unlike fetch, XMLHttpRequest tells how far it has come.
 * @param {string} method @param {string} url @param {Record<string, string>} headers @param {Watcher} watcher
 * @param {Blob} [body] @param {(bytes: number) => void} [progress]
 * @returns {Promise<XMLHttpRequest>}
 */
function send(method, url, headers, { signal, refusal: refuse = refusal }, body, progress) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const xhr = new XMLHttpRequest();
    const abort = () => xhr.abort();
    let stalled = setTimeout(abort, stallTime);
    xhr.open(method, url);
    const all = { ...tusHeaders, ...body && { 'Content-Type': 'application/offset+octet-stream' }, ...headers };
    for (const [name, value] of Object.entries(all)) xhr.setRequestHeader(name, value);
    xhr.upload.onprogress = (event) => {
      clearTimeout(stalled);
      stalled = setTimeout(abort, stallTime);
      progress?.(event.loaded);
    };
    xhr.onloadend = () => {
      clearTimeout(stalled);
      signal.removeEventListener('abort', abort);
      if (signal.aborted) reject(signal.reason);
      else if (xhr.status === 0) reject(unreachable());
      else if (xhr.status < 300) resolve(xhr);
      else reject(refuse(xhr.status, method === 'HEAD' ? null : xhr.getResponseHeader('Content-Type'), xhr.responseText));
    };
    signal.addEventListener('abort', abort);
    xhr.send(body);
  });
}

/**
 * Runs a request again for as long as the network or the server is away.
 * @template T @param {() => Promise<T>} attempt @param {Watcher} watcher @returns {Promise<T>}
 */
export async function patiently(attempt, watcher) {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (!isPassing(error)) throw error;
      await watcher.pace.pause(tries, watcher.signal);
    }
  }
}

/** @param {string} text */
const base64 = (text) => btoa(String.fromCharCode(...new TextEncoder().encode(text)));

/**
 * Uploads a file. Unless it may replace one, a name that is taken gives status 412.
 * @param {string} endpoint @param {string} path @param {File} file @param {boolean} replace @param {Watcher} watcher
 */
export async function upload(endpoint, path, file, replace, watcher) {
  const { signal, progress } = watcher;
  const key = fingerprint(path, file.size, file.lastModified);
  let url = unfinished.get(key) ?? '';
  unfinished.delete(key);
  let inherited = Boolean(url);
  let offset = -1; // not known

  const create = () => send('POST', endpoint, {
    'Upload-Length': String(file.size),
    'Upload-Metadata': `path ${base64(path)}${file.lastModified > 0 ? `,mtime ${base64(String(Math.floor(file.lastModified / 1000)))}` : ''}`,
    ...!replace && { 'If-None-Match': '*' },
  }, watcher, file.size <= smallFile ? file : undefined, (bytes) => progress(bytes, true));

  const step = async () => {
    const from = offset;
    offset = -1;
    let answer;
    if (!url) url = (answer = await create()).getResponseHeader('Location') ?? '';
    else if (from < 0) answer = await send('HEAD', url, {}, watcher);
    else answer = await send('PATCH', url, { 'Upload-Offset': String(from) }, watcher, file.slice(from, from + chunkSize), (bytes) => progress(from + bytes, true));
    offset = Number(answer.getResponseHeader('Upload-Offset') ?? NaN);
    if (!url || !Number.isInteger(offset)) throw new Refusal('Something between here and the server does not pass uploads on.', 400);
    progress(offset, false);
  };

  /** To a browser, a file that has changed or gone looks like a network that has. @param {unknown} error */
  const blameFile = async (error) => {
    if (hasStatus(error, 0)) await file.slice(0, 1).arrayBuffer().catch(() => Promise.reject(new Refusal('The file has changed or gone since it was chosen.', 400)));
    throw error;
  };

  for (let setbacks = 0, furthest = 0; offset !== file.size;) {
    try {
      await patiently(() => step().catch(blameFile), watcher);
      if (offset > furthest) [setbacks, furthest] = [0, offset];
    } catch (error) {
      // 404: it has expired. 409: another request of ours got there first. 412: it was made before the user chose to replace.
      const anew = hasStatus(error, 404) || hasStatus(error, 412) && inherited && replace;
      if (!url) throw error;
      if (anew || signal.aborted || hasStatus(error, 412)) await end(url);
      if (anew) [url, inherited] = ['', false];
      if ((anew || hasStatus(error, 409)) && ++setbacks <= 3) continue;
      if (url && !signal.aborted && !hasStatus(error, 412)) {
        const discard = remember(url, path, file.size, file.lastModified);
        watcher.leave?.(discard);
      }
      throw error;
    }
  }
}
