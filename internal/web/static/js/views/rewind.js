// Putting files back as they were, after a preview of what that would do.

import { count, legible, moment, quoted } from '../format.js';
import { clean } from '../paths.js';
import { setTitle } from '../router.js';
import * as admin from '../server/admin.js';
import { changed, me } from '../state.js';
import { button, emptyState, field, line, nameInput, problem, sheet } from '../widgets/controls.js';
import { confirmed } from '../widgets/dialog.js';
import { fill, h } from '../widgets/dom.js';

/** @typedef {{path: string, to: string, by?: string}} Asked */

/** What needs attention comes first. @type {Record<string, string>} */
const actions = {
  failed: 'Cannot be brought back', kept: 'Changed by others since', content: 'Content put back', move: 'Moved or renamed back',
  undelete: 'Brought back', access: 'Owner, flags or link put back', trash: 'Put in the trash',
};

/** @param {number} time as a datetime-local field has it */
const local = (time) => new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 19);

/** @type {import('../router.js').View} */
export async function rewindView(query) {
  setTitle('Rewind');
  const path = nameInput({ name: 'path', required: true, value: query.get('path') ?? '', placeholder: '/Projects' });
  const time = h('input', { type: 'datetime-local', name: 'to', step: 1, required: true, value: local(Date.now() - 3600_000) });
  const by = nameInput({ name: 'by', value: query.get('by') ?? '', placeholder: 'Everybody' });
  const result = h('div', { class: 'stack live', tabindex: -1, 'aria-live': 'polite' });
  let latest = 0;
  const reset = () => {
    latest++;
    fill(result, emptyState('history', 'Undo a bad day', 'Content, names and places go back to how they were, and newer files go to the trash. Nothing is destroyed, and you see a preview first.'));
  };

  /** @param {Asked} asked @param {boolean} dry */
  async function run(asked, dry) {
    const mine = ++latest;
    fill(result, h('p', { class: 'notice' }, dry ? 'Looking…' : 'Rewinding. Keep this page open; if it is cut short, run it again.'));
    const shown = await admin.rewind({ ...asked, dry_run: dry }).then((done) => outcome(asked, done, dry), (/** @type {unknown} */ error) => [problem(error)]);
    if (!dry) changed();
    if (dry && mine !== latest) return;
    fill(result, shown);
    result.focus({ preventScroll: true });
  }

  /** @param {Asked} asked @param {admin.Rewound} done @param {boolean} dry */
  function outcome(asked, done, dry) {
    const steps = Object.entries(done.counts).reduce((sum, [action, n]) => (action === 'failed' || action === 'kept' ? sum : sum + n), 0);
    const whose = asked.by ? `the changes of ${asked.by}` : 'everybody’s changes';
    const start = async () => {
      const text = `This undoes ${whose} since ${moment(done.to)}, in ${count(steps, 'step')}. It can itself be rewound.`;
      if (await confirmed(`Rewind ${quoted(asked.path)}?`, text, 'Rewind')) await run(asked, false);
    };
    let heading = steps === 0 ? 'Nothing is to be undone' : `Preview: ${count(steps, 'step')}`;
    if (!dry) heading = `Rewound in ${count(steps, 'step')}`;
    return [
      h('section', { class: 'card spread wrap' },
        h('div', {}, h('h2', {}, heading), h('small', {}, `${legible(asked.path)} · ${whose} since ${moment(done.to)}`)),
        steps > 0 && (dry
          ? button('Rewind now', start, { class: 'primary' })
          : button('Take this back…', () => run({ path: asked.path, to: done.began, by: me.name }, true)))),
      done.journal_begins && h('p', { class: 'muted' }, `No change before ${moment(done.journal_begins)} is on record.`),
      ...Object.entries(actions).filter(([action]) => done.counts[action]).map(([action, title]) => {
        const items = done.items.filter((step) => step.action === action);
        return h('details', { class: `card steps ${action}`, open: action === 'failed' || done.counts[action] <= 10 },
          h('summary', {}, `${title}: ${done.counts[action].toLocaleString()}`),
          h('ul', { class: 'lines' }, items.map((step) => line(legible(step.path), [legible(step.detail)]))),
          items.length < done.counts[action] && h('small', {}, `These are the first ${items.length.toLocaleString()}. The command roledav rewind lists all.`));
      }),
    ];
  }

  const form = h('form', { class: 'joined wrap', oninput: reset },
    field('File or folder', path), field('Back to', time), field('Only the changes of', by), h('button', { class: 'button primary' }, 'Preview'));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    run({ path: clean(path.value), to: new Date(time.value).toISOString(), by: by.value.trim() || undefined }, true);
  });
  reset();
  return sheet('Rewind', false, form, result);
}
