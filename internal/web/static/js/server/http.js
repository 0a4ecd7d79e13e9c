// Requests to this server, and its refusals as errors.

/** Without this header, a 401 would raise the browser's own password prompt. */
export const pageHeaders = { 'X-Requested-With': 'roledav' };

/** A Refusal is a failure whose message is meant for the user. */
export class Refusal extends Error {
  /** @param {string} text @param {number} [status] 0 if the server gave none */
  constructor(text, status = 0) {
    super(sentence(text));
    this.status = status;
  }
}

/** @param {string} text */
export function sentence(text) {
  // A permission's name, such as file.read, keeps its small letter.
  const opened = text.trim().replace(/^[a-z](?=[a-z]*(\s|$))/, (letter) => letter.toUpperCase());
  return /[.!?]$/.test(opened) ? opened : `${opened}.`;
}

export const unreachable = () => new Refusal('The server cannot be reached. Check your connection.');

/** @param {unknown} error */
export const reasonOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {unknown} error @param {number} status */
export const hasStatus = (error, status) => error instanceof Refusal && error.status === status;

/** Tells whether a request failed only because the network or the server is away for now. @param {unknown} error */
export const isPassing = (error) => [0, 408, 429, 502, 503, 504].some((status) => hasStatus(error, status));

/**
 * Reads a failed answer. One that says the session is over leads to the login form.
 * @param {number} status @param {string | null} type @param {string} body
 */
export function refusal(status, type, body) {
  if (status === 401) {
    location.assign(`/login?${new URLSearchParams({ after: 'expiry', next: location.pathname + location.search })}`);
    return new Refusal('Your session has ended.', status);
  }
  let text = '';
  if (type?.includes('json')) text = /** @type {{detail?: string}} */ (JSON.parse(body)).detail ?? '';
  else if (type?.startsWith('text/plain')) text = body.trim();
  const otherwise = status === 423 ? 'Someone has it locked' : `The server answered with status ${status}`;
  return new Refusal(text || otherwise, status);
}

/**
 * @param {string} method @param {string} url
 * @param {{headers?: Record<string, string>, body?: string}} [options]
 */
export async function request(method, url, { headers, body } = {}) {
  const answer = await fetch(url, { method, body, cache: 'no-store', headers: { ...pageHeaders, ...headers } })
    .catch(() => Promise.reject(unreachable()));
  if (!answer.ok) throw refusal(answer.status, answer.headers.get('Content-Type'), await answer.text());
  return answer;
}
