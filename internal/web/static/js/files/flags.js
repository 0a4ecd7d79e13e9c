// The boxes for a file's flags, and flags for many files at once.

import { count, subject } from '../format.js';
import * as api from '../server/api.js';
import { changed } from '../state.js';
import { choice } from '../widgets/controls.js';
import { ask } from '../widgets/dialog.js';
import { h } from '../widgets/dom.js';
import { toast } from '../widgets/toast.js';

const flagWords = [
  ['view', 'View', 'See it in the folder, read it and copy it'],
  ['attach', 'Attach', 'Link to it from pages and tickets elsewhere'],
  ['full', 'Edit', 'All of that, and change, move or delete it'],
];

/** @param {string[]} flags @param {{disabled?: boolean, onchange?: () => unknown}} [options] */
export function flagBoxes(flags, { disabled = false, onchange } = {}) {
  /** @type {HTMLInputElement[]} */
  const boxes = flagWords.map(([name]) => h('input', { type: 'checkbox', name, onchange: onchange ?? (() => show(value())) }));
  const value = () => boxes.filter((box) => box.checked).map((box) => box.name);
  /** @param {string[]} set */
  function show(set) {
    for (const box of boxes) {
      // An empty box beside "full" would claim to withhold what "full" gives.
      const implied = box.name !== 'full' && set.includes('full');
      box.checked = implied || set.includes(box.name);
      box.disabled = disabled || implied;
    }
  }
  show(flags);
  return { choices: flagWords.map(([, label, hint], i) => choice(boxes[i], label, hint)), value, show };
}

/** Replaces the flags of some files, and of all files in some folders. @param {api.Entry[]} entries */
export async function setFlags(entries) {
  const boxes = flagBoxes(flagWords.map(([flag]) => flag).filter((flag) => entries.every((entry) => entry.flags.includes(flag))));
  let [files, skipped] = [0, 0];
  const done = await ask({
    title: `Flags for ${subject(entries)}`,
    body: [
      h('fieldset', { class: 'stack tight' }, h('legend', {}, h('h3', {}, 'Colleagues may')), boxes.choices),
      h('small', {}, 'With no box ticked, the files become private.',
        entries.some((entry) => entry.folder) && ' In a folder, this replaces the flags of every file that you may change, at any depth.'),
    ],
    answers: ['Set the flags'],
    act: async () => {
      [files, skipped] = [0, 0];
      try {
        for (const entry of entries) {
          const result = await api.changeAll(entry.path, { flags: boxes.value() });
          [files, skipped] = [files + result.changed, skipped + result.skipped];
        }
      } finally {
        changed();
      }
    },
  });
  if (done) toast(`${count(files, 'file')} changed${skipped ? `; ${skipped.toLocaleString()} not yours to change` : ''}`);
}

/** Asks which flags new files in a folder get. @param {api.Entry} folder @param {(request: Promise<unknown>) => Promise<void>} apply */
export async function setDefaultFlags(folder, apply) {
  const boxes = flagBoxes(folder.default_flags_in_force ?? []);
  const [unset, set] = ['Leave it to the folder above', 'Save'];
  const answer = await ask({
    title: `New files in ${subject([folder])}`,
    body: [
      h('fieldset', { class: 'stack tight' }, h('legend', {}, h('h3', {}, 'Colleagues may')), boxes.choices),
      h('small', {}, 'With no box ticked, new files are private. Files that are there already stay as they are.'),
    ],
    answers: folder.default_flags ? [unset, set] : [set],
  });
  if (answer) await apply(api.change(folder.path, { default_flags: answer === set ? boxes.value() : null }));
}
