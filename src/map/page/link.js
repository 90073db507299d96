// The connection to lss-map: one stream for the whole page, which is opened again when it is lost.

/** @import { Messages } from './protocol.js' */
/** @typedef {{[Name in keyof Messages]: (message: Messages[Name]) => void}} Handlers */

const SILENCE_MS = 10_000; // the server speaks every second
const LONGEST_RETRY_MS = 4000;
const HIDDEN_MS = 15_000;

/**
 * Resolves to the JSON, and rejects with the server's own words.
 * @param {string} path
 * @param {string[][]} query
 * @returns {Promise<unknown>}
 */
export async function ask(path, query) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`);
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

/** @param {unknown} error */
export function reasonOf(error) {
  return error instanceof Error && error.name === 'Error'
    ? error.message
    : 'lss-map does not answer';
}

export class Link {
  /** Why there is no stream; empty while there is one. */
  trouble = '';
  isOpen = false;

  #handlers;
  #wishes;
  /** @type {EventSource | null} */
  #source = null;
  #viewer = '';
  #timer = 0;
  #failures = 0;
  #isAsking = false;
  #isStale = false;

  /**
   * @param {Handlers} handlers
   * @param {() => string[][]} wishes what the page wants now, as the query of /look
   */
  constructor(handlers, wishes) {
    this.#handlers = handlers;
    this.#wishes = wishes;
    // A browser has only six connections to a host, so a tab that nobody sees gives its own up.
    let hidden = 0;
    document.addEventListener('visibilitychange', () => {
      clearTimeout(hidden);
      if (document.hidden) hidden = setTimeout(() => this.#close(), HIDDEN_MS);
      else if (!this.#source) this.#open();
    });
    if (!document.hidden) this.#open();
  }

  /** Tells the server the wishes. Only one such request is under way, so the last one wins. */
  async look() {
    this.#isStale = true;
    if (this.#isAsking) return;
    this.#isAsking = true;
    await Promise.resolve(); // gathers the changes of one task
    while (this.#isStale && this.isOpen) {
      this.#isStale = false;
      const viewer = this.#viewer;
      try {
        await ask('look', [['viewer', viewer], ...this.#wishes()]);
        this.#failures = 0;
        this.trouble = '';
      } catch (error) {
        if (viewer === this.#viewer) this.#retry(reasonOf(error));
      }
    }
    this.#isAsking = false;
  }

  #open() {
    this.#close();
    const source = new EventSource('stream');
    this.#source = source;
    this.#expectWord();
    source.addEventListener('hello', (event) => {
      this.#viewer = JSON.parse(event.data).viewer;
      this.isOpen = true;
    });
    for (const [name, handle] of Object.entries(this.#handlers)) {
      source.addEventListener(name, (event) => {
        this.#expectWord();
        handle(JSON.parse(event.data));
      });
    }
    source.onerror = async () => {
      const wasRefused = source.readyState === EventSource.CLOSED;
      this.#retry(wasRefused && this.trouble ? this.trouble : 'lss-map does not answer');
      if (!wasRefused) return;
      // An EventSource does not tell why it was refused.
      const response = await fetch('stream').catch(() => null);
      if (response?.ok) await response.body?.cancel();
      else if (response) this.trouble = (await response.text()).trim();
    };
  }

  #expectWord() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry('lss-map does not answer'), SILENCE_MS);
  }

  /** @param {string} trouble */
  #retry(trouble) {
    this.#close();
    this.trouble = trouble;
    const delay = Math.min(250 * 2 ** this.#failures++, LONGEST_RETRY_MS);
    this.#timer = setTimeout(() => this.#open(), delay);
  }

  #close() {
    clearTimeout(this.#timer);
    this.#source?.close();
    this.#source = null;
    this.#viewer = '';
    this.isOpen = false;
  }
}
