// A dialog in which the user chooses a folder.

import { Refusal } from '../server/http.js';
import { me } from '../state.js';
import { button } from '../widgets/controls.js';
import { ask } from '../widgets/dialog.js';
import { h } from '../widgets/dom.js';
import { Tree } from '../widgets/tree.js';

/**
 * Resolves to a folder's path, or "" if the user backed out.
 * @param {string} title @param {string} verb @param {string} start
 * @param {(path: string) => Promise<unknown>} [act] runs before the dialog closes, and may refuse the folder
 * @param {Node} [more] further choices
 */
export async function pickFolder(title, verb, start, act, more) {
  const tree = new Tree('Folders', () => {}, { eager: true });
  tree.reveal(start === '/' && !me.admin ? '' : start);
  const answer = await ask({
    title,
    body: [
      h('div', { class: 'picker' }, tree.element),
      me.admin && h('div', {}, button('Choose the top of the tree', () => {
        tree.chosen = '/';
        tree.element.closest('form')?.requestSubmit();
      }, { class: 'small' })),
      more,
    ],
    answers: [verb],
    act: async () => {
      if (!tree.chosen) throw new Refusal('Choose a folder first.');
      await act?.(tree.chosen);
    },
  });
  return answer && tree.chosen;
}
