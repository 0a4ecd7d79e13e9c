// Sends one file to an upload link.

import { Refusal } from '../server/http.js';
import { upload } from '../server/tus.js';

/** @type {Record<number, string>} */
const troubles = {
  401: 'The password has to be given again. Reload this page.',
  404: 'This link has ended. Ask whoever gave it to you for a new one.',
};

/** Says in a sentence why an upload failed. @param {number} status @param {string} text */
function trouble(status, text) {
  if (troubles[status]) return troubles[status];
  if (status >= 500 && status !== 507) return 'The server cannot take it just now.';
  const line = text.trim();
  if (line === '' || line.startsWith('<')) return status === 413 ? 'This file is too large.' : 'The server did not take it.'; // a proxy's page
  return `${line[0].toUpperCase()}${line.slice(1)}.`;
}

/**
 * Fails with an error whose message can be shown.
 * @param {string} link its address, with a slash at the end
 * @param {File} file @param {import('../server/tus.js').Watcher} watcher
 * @returns {Promise<void>}
 */
export const send = (link, file, watcher) => upload(`${link}.roledav/uploads`, file.name, file, true, {
  ...watcher, refusal: (status, _, text) => new Refusal(trouble(status, text), status),
});
