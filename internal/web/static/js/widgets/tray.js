// The queue of uploads, and the tray that shows their progress, speed and time left.

import { count, legible, size } from '../format.js';
import { reasonOf } from '../server/http.js';
import { button, iconButton } from './controls.js';
import { fill, h, icon } from './dom.js';
import { Pace } from './pace.js';

/** @import { Watcher } from '../server/tus.js' */
/** @typedef {{name: string, size: number, send: (watcher: Watcher) => Promise<unknown>}} Job send resolves to false for a skip */

const sideBySide = 3;

export class Tray {
  /** @type {Job[]} */ #waiting = [];
  /** The jobs that were refused, with their rows and the way to end what is left of them. @type {Map<Job, {row: Element, discard?: () => unknown}>} */
  #refused = new Map();
  #running = 0;
  #cancel = new AbortController();
  #tally = { files: 0, done: 0, bytes: 0, there: 0 };
  #told = 0;
  #leaving = 0;
  #pace = new Pace(() => this.#draw());
  #element;
  #changed;

  #status = h('strong', { role: 'status' });
  #overall = h('progress', { 'aria-label': 'All uploads' });
  #speed = h('small', { class: 'pace' });
  #rows = h('ul', { class: 'lines' });
  #retry = button('Retry', () => this.#retryAll(), { class: 'small' });
  #stop = button('Cancel', () => { this.#waiting = []; this.#cancel.abort(); }, { class: 'small' });
  #close = iconButton('close', 'Close the uploads', () => { this.#clear(); this.#element.hidden = true; });

  /** @param {HTMLElement} element @param {() => unknown} [changed] hears now and then that files have arrived */
  constructor(element, changed = () => {}) {
    this.#element = element;
    this.#changed = changed;
    element.append(h('header', {}, this.#status, this.#retry, this.#stop, this.#close), this.#overall, this.#speed, this.#rows);
    addEventListener('beforeunload', (event) => this.#running > 0 && event.preventDefault());
  }

  /** @param {Job[]} jobs */
  add(jobs) {
    if (jobs.length === 0) return;
    if (this.#running === 0) this.#clear(jobs);
    this.#tally.files += jobs.length;
    this.#start(jobs);
  }

  /** Shows the uploads that an earlier visit left. @param {{name: string, size: number, offset: number, discard: () => unknown}[]} uploads */
  showUnfinished(uploads) {
    if (uploads.length === 0 || !this.#element.hidden) return;
    this.#draw();
    fill(this.#status, `${count(uploads.length, 'upload')} unfinished`);
    fill(this.#rows, uploads.map((upload) => {
      const discard = button('Discard', async () => {
        await upload.discard();
        this.#close.focus();
        row.remove();
        if (!this.#rows.firstChild) this.#element.hidden = true;
        this.#changed();
      }, { class: 'small' });
      const row = h('li', { class: 'line' }, h('div', {}, h('div', { class: 'clip' }, legible(upload.name)),
        h('small', {}, `${size(upload.offset)} of ${size(upload.size)}. Upload the file again to carry on.`)), discard);
      return row;
    }));
    this.#element.hidden = false;
  }

  /** Forgets the last batch. What it left on the server goes, unless it is sent again. @param {Job[]} [next] */
  #clear(next = []) {
    for (const [job, { discard }] of this.#refused) if (!next.some((other) => other.name === job.name)) discard?.();
    this.#refused.clear();
    this.#tally = { files: 0, done: 0, bytes: 0, there: 0 };
    fill(this.#rows);
  }

  /** @param {Job[]} jobs */
  #start(jobs) {
    if (this.#running === 0) {
      this.#told = performance.now();
      this.#pace.start();
    }
    if (this.#cancel.signal.aborted) this.#cancel = new AbortController();
    clearTimeout(this.#leaving);
    this.#waiting = this.#waiting.concat(jobs);
    for (const job of jobs) this.#tally.bytes += job.size;
    this.#element.hidden = false;
    while (this.#running < sideBySide && this.#waiting.length) this.#work();
    this.#draw();
  }

  #retryAll() {
    const jobs = [...this.#refused.keys()];
    for (const { row } of this.#refused.values()) row.remove();
    this.#refused.clear();
    for (const job of jobs) {
      this.#tally.bytes -= job.size;
      this.#tally.there -= job.size;
    }
    this.#pace.wake();
    if (jobs.length) this.#start(jobs);
  }

  async #work() {
    this.#running++;
    for (let job; (job = this.#waiting.shift());) {
      await this.#perform(job);
      if (performance.now() - this.#told > 3000) {
        this.#told = performance.now();
        this.#changed();
      }
    }
    this.#running--;
    this.#draw();
    if (this.#running > 0) return;
    this.#pace.stop();
    this.#changed();
    if (this.#refused.size === 0) this.#leaving = setTimeout(() => { this.#element.hidden = true; }, 5000);
  }

  /** A job has a row while it runs, and keeps it if it is refused. @param {Job} job */
  async #perform(job) {
    const { signal } = this.#cancel;
    const bar = h('progress', { max: job.size || 1, value: 0, 'aria-label': job.name });
    const title = h('div', { class: 'clip' }, legible(job.name));
    const row = this.#rows.appendChild(h('li', { class: 'line' }, h('div', {}, title, bar), h('small', {}, size(job.size))));
    let there = 0;
    /** @type {(() => unknown) | undefined} */
    let discard;
    /** @type {Watcher['progress']} */
    const progress = (bytes, sent) => {
      this.#tally.there += bytes - there;
      if (sent) this.#pace.add(bytes - there);
      bar.value = there = bytes;
      this.#draw();
    };
    try {
      const outcome = await job.send({ signal, progress, pace: this.#pace, leave: (way) => { discard = way; } });
      if (outcome !== false) this.#tally.done++;
      row.remove();
    } catch (error) {
      if (signal.aborted) row.remove();
      else {
        this.#refused.set(job, { row, discard });
        fill(row, icon('alert', 'bad'), h('div', {}, title, h('small', { class: 'bad' }, reasonOf(error))));
      }
    }
    progress(job.size, false);
  }

  #draw() {
    const { files, done, bytes, there } = this.#tally;
    const [refused, idle] = [this.#refused.size, this.#running === 0];
    const left = files - done - refused;
    const text = idle
      ? [done ? `${count(done, 'file')} uploaded` : 'Nothing uploaded', refused && `${refused} refused`, left && `${left} left out`].filter(Boolean).join(', ')
      : `Uploading ${count(files, 'file')}${done ? `, ${done.toLocaleString()} done` : ''}`;
    if (this.#status.textContent !== text) fill(this.#status, text);
    fill(this.#speed, this.#pace.text(there, bytes));
    this.#overall.value = bytes ? there / bytes : 0;
    const focused = [this.#retry, this.#stop, this.#close].find((control) => control === document.activeElement);
    this.#overall.hidden = this.#speed.hidden = this.#stop.hidden = idle;
    this.#close.hidden = !idle;
    this.#retry.hidden = refused === 0 && !this.#pace.waiting;
    if (focused?.hidden) (idle ? this.#close : this.#stop).focus();
  }
}
