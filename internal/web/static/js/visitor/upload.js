// The upload page: takes files by a drop or a button, and sends them one after another.

import { count, legible, size } from '../format.js';
import { byID, fill, h, icon } from '../widgets/dom.js';
import { Pace } from '../widgets/pace.js';
import { send } from './send.js';

/** @typedef {{file: File, row: HTMLElement, state: 'waiting' | 'sending' | 'sent' | 'failed', stop: AbortController, discard?: () => unknown}} Job */

/** @param {HTMLElement} zone @param {string} link */
export function takeFiles(zone, link) {
  /** @type {Job[]} */
  const jobs = [];
  /** @param {Job['state'][]} states */
  const tally = (...states) => jobs.filter((job) => states.includes(job.state)).length;

  let drawPace = () => {};
  const pace = new Pace(() => drawPace());

  function summarize() {
    const [left, sent, failed] = [tally('waiting', 'sending'), tally('sent'), tally('failed')];
    const summary = byID('summary');
    summary.classList.toggle('bad', failed > 0 && left === 0);
    summary.textContent = left > 0 ? `Sending ${count(left, 'file')}. Keep this page open.`
      : [sent > 0 && `${count(sent, 'file')} arrived.`, failed > 0 ? `${count(failed, 'file')} did not.` : sent > 0 && 'You can close this page.'].filter(Boolean).join(' ');
  }

  /** @param {Job} job @param {Job['state']} state @param {Node} below what shows under its name @param {boolean} [hopeless] */
  function show(job, state, below, hopeless = false) {
    const hadFocus = job.row.contains(document.activeElement);
    const name = legible(job.file.name);
    job.state = state;
    const button = state === 'failed' ? !hopeless && h('button', { class: 'button small', 'aria-label': `Retry ${name}`, onclick: () => enqueue(job) }, 'Retry')
      : state !== 'sent' && h('button', { class: 'icon-button', 'aria-label': `Cancel ${name}`, onclick: () => cancel(job) }, icon('close'));
    fill(job.row, state === 'sent' ? icon('check', 'good') : state === 'failed' ? icon('alert', 'bad') : icon('file'),
      h('span', { class: 'name' }, h('bdi', {}, name), below), !hopeless && h('small', { class: 'size' }, size(job.file.size)), button);
    if (hadFocus) (button || byID('choose')).focus();
    summarize();
  }

  /** @param {string} text */
  const problem = (text) => h('small', { class: 'bad' }, text);

  /** @param {Job} job */
  function cancel(job) {
    if (job.state === 'waiting') show(job, 'failed', problem('Cancelled.'));
    job.stop.abort();
  }

  /** @param {Job} job */
  function enqueue(job) {
    job.stop = new AbortController();
    show(job, 'waiting', h('small', {}, 'Waiting'));
    next();
  }

  async function next() {
    const job = jobs.find(({ state }) => state === 'waiting');
    if (!job || tally('sending') > 0) return;
    const bar = h('progress', { max: job.file.size || 1, value: 0, 'aria-label': `Progress of ${legible(job.file.name)}` });
    const speed = h('small');
    const retry = h('button', { class: 'button small', hidden: true, onclick: () => pace.wake() }, 'Retry');
    drawPace = () => {
      fill(speed, pace.text(bar.value, job.file.size));
      retry.hidden = !pace.waiting;
    };
    /** @param {number} bytes @param {boolean} sent */
    const progress = (bytes, sent) => {
      if (sent) pace.add(bytes - bar.value);
      bar.value = bytes;
      drawPace();
    };
    show(job, 'sending', h('span', { class: 'sending' }, bar, speed, retry));
    pace.start();
    try {
      await send(link, job.file, { signal: job.stop.signal, progress, pace, leave: (discard) => { job.discard = discard; } });
      show(job, 'sent', h('small', { class: 'good' }, 'Sent'));
    } catch (error) {
      show(job, 'failed', problem(job.stop.signal.aborted || !(error instanceof Error) ? 'Cancelled.' : error.message));
    }
    pace.stop();
    next();
  }

  /** @param {File} file @param {boolean} [isFolder] */
  function add(file, isFolder = false) {
    /** @type {Job} */
    const job = { file, row: byID('sent').appendChild(h('li')), state: 'failed', stop: new AbortController() };
    jobs.push(job);
    if (isFolder) show(job, 'failed', problem('This is a folder. Send the files in it, or pack it into a zip.'), true);
    else enqueue(job);
  }

  const chooser = /** @type {HTMLInputElement} */ (byID('chooser'));
  byID('choose').addEventListener('click', () => chooser.click());
  chooser.addEventListener('change', () => {
    for (const file of chooser.files ?? []) add(file);
    chooser.value = '';
  });
  // The whole window takes a drop: one that missed the zone would open the file in place of this page.
  addEventListener('dragover', (event) => {
    event.preventDefault();
    zone.classList.add('over');
  });
  addEventListener('dragleave', () => zone.classList.remove('over'));
  addEventListener('drop', (event) => {
    event.preventDefault();
    zone.classList.remove('over');
    for (const item of event.dataTransfer?.items ?? []) {
      const file = item.getAsFile();
      if (file) add(file, item.webkitGetAsEntry()?.isDirectory);
    }
  });
  // A visitor cannot come back to an upload, so it must not take up the link's room.
  addEventListener('pagehide', () => {
    for (const job of jobs) {
      cancel(job);
      job.discard?.();
    }
  });
  addEventListener('beforeunload', (event) => {
    if (tally('waiting', 'sending') > 0) event.preventDefault();
  });
}
