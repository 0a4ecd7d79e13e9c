// Breaking a lock that a program has left behind.

import { quoted } from '../format.js';
import { nameOf } from '../paths.js';
import * as api from '../server/api.js';
import { me } from '../state.js';
import { confirmed } from '../widgets/dialog.js';

/**
 * Asks first, and tells whether the locks were broken.
 * @param {api.Lock[]} locks all on one path
 */
export async function breakLocks(locks) {
  const others = [...new Set(locks.filter((lock) => lock.holder !== me.name).map((lock) => lock.holder_full_name || lock.holder))];
  const warning = others.length > 0
    ? `If ${others.join(' or ')} still has it open, their next save may fail.`
    : 'If you still have it open on another device, your next save there may fail.';
  if (!await confirmed(`Break the lock on ${quoted(nameOf(locks[0].path))}?`, warning, 'Break the lock')) return false;
  await api.breakLocks(locks[0].path);
  return true;
}
