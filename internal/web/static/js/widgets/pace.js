// How fast uploads go, how long they will take, and their waits for a server that is away.

import { count, size } from '../format.js';

const speedWindow = 8000;

/** @param {number} seconds */
function timeLeft(seconds) {
  if (seconds < 55) return `${count(Math.max(Math.ceil(seconds), 1), 'second')} left`;
  if (seconds < 90 * 60) return `${count(Math.round(seconds / 60), 'minute')} left`;
  return `${count(Math.round(seconds / 3600), 'hour')} left`;
}

export class Pace {
  /** What wakes each upload that waits. @type {Set<() => void>} */
  #paused = new Set();
  /** How many bytes had been sent, and when. @type {{at: number, sent: number}[]} */
  #samples = [];
  #sent = 0;
  #ticker = 0;
  #draw;

  /** @param {() => void} draw is called when the text may have changed */
  constructor(draw) {
    this.#draw = draw;
    addEventListener('online', () => this.wake());
  }

  start() {
    this.#samples = [{ at: performance.now(), sent: this.#sent }];
    this.#ticker = setInterval(() => {
      const at = performance.now();
      this.#samples = [...this.#samples.filter((sample) => !this.waiting && at - sample.at < speedWindow), { at, sent: this.#sent }];
      this.#draw();
    }, 1000);
  }

  stop() {
    clearInterval(this.#ticker);
  }

  /** @param {number} bytes that have just been sent */
  add(bytes) {
    this.#sent += Math.max(bytes, 0);
  }

  get waiting() {
    return this.#paused.size > 0;
  }

  /** Waits longer with each try, but no longer than until the browser is online again. @param {number} tries @param {AbortSignal} signal */
  async pause(tries, signal) {
    signal.throwIfAborted();
    await new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        signal.removeEventListener('abort', wake);
        this.#paused.delete(wake);
        resolve(undefined);
      };
      const timer = setTimeout(wake, Math.min(500 * 2 ** tries, 15_000));
      signal.addEventListener('abort', wake);
      this.#paused.add(wake);
      this.#draw();
    });
    signal.throwIfAborted();
  }

  wake() {
    for (const wake of this.#paused) wake();
  }

  /** @param {number} there @param {number} bytes */
  text(there, bytes) {
    const [first, last] = [this.#samples[0], this.#samples.at(-1)];
    const speed = first && last && last.at > first.at ? (last.sent - first.sent) / (last.at - first.at) * 1000 : 0;
    const sofar = `${size(there)} of ${size(bytes)}`;
    if (this.waiting) return `${sofar}. Waiting for the connection; the upload carries on by itself.`;
    return speed > 0 && there < bytes ? `${sofar}, ${size(speed)}/s, ${timeLeft((bytes - there) / speed)}` : sofar;
  }
}
