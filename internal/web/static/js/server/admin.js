// The routes of the JSON API with which admins ask and undo.

import { address, call } from './api.js';

/**
 * @typedef {{path: string, type: string, user: string, through: string, can: string[], count: number}} Access
 * @typedef {{kind: string, path: string, detail: string, since: string, until: string, id: string}} Belonging
 * @typedef {{kind: string, path: string, to: string, level: string, by: string, expires: string, id: string, detail: string}} Opening
 * @typedef {{by: string, name: string, files: number, bytes: number, versions: number, trash: number, total: number}} Space
 * @typedef {{sessions: number, keys: number, edit_addresses: number, links: number, locks: number, can_log_in: boolean, directory_down: boolean}} Revoked
 * @typedef {{files: number, open_links: number, ended_links: number, unreachable: number}} Transferred
 * @typedef {{action: string, path: string, detail: string}} Step
 * @typedef {{to: string, began: string, journal_begins?: string, counts: Record<string, number>, items: Step[]}} Rewound
 */
/** @template T @typedef {{items: T[], truncated: boolean}} Report */

export const reportRows = 1000;

/** @template T @param {string} kind @param {Record<string, string>} query @returns {Promise<Report<T>>} */
export const report = (kind, query) => call('GET', address(`reports/${kind}`, { limit: String(reportRows), ...query }));
/** @param {string} kind @param {Record<string, string>} query */
export const reportURL = (kind, query) => address(`reports/${kind}`, { ...query, format: 'csv' });

/** @param {string} user @returns {Promise<Revoked>} */
export const revoke = (user) => call('POST', address('revoke'), { user });
/** @param {{from: string, to: string, path?: string, keep_links: boolean, dry_run: boolean}} asked @returns {Promise<Transferred>} */
export const transfer = (asked) => call('POST', address('transfer'), asked);
/** @param {{path: string, to: string, by?: string, dry_run: boolean}} asked @returns {Promise<Rewound>} */
export const rewind = (asked) => call('POST', address('rewind'), asked);
