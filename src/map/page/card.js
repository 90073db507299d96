// Shows the chosen row as the database has it now, and the event that led to it.

import { element, find, timeText, tool } from './dom.js';
import { ask, reasonOf } from './link.js';
import { nameOf, sentenceFor } from './wording.js';

/** @import { Entry } from './journal.js' */
/** @import { Choice, Sheet } from './sheet.js' */
/** @typedef {{columns: [name: string, value: string | null][], several: boolean}} Row */

const REFRESH_MS = 1500;
const LEAD_IN_SECONDS = 3; // of the replay of an event

export class Card {
  #sheet;
  #node = find('card', HTMLElement);
  /** @type {Choice | null} */
  #choice = null;

  /** @param {Sheet} sheet */
  constructor(sheet) {
    this.#sheet = sheet;
    document.addEventListener('keydown', ({ key }) => key === 'Escape' && sheet.choose(null));
  }

  report() {
    const sheet = this.#sheet;
    const { choice } = sheet;
    if (choice === this.#choice) return;
    this.#choice = choice;
    this.#node.hidden = choice === null;
    if (!choice) return;
    const layer = sheet.atlas.layers.get(choice.layer ?? '');
    const key = choice.key.split('\0')[0];
    const title =
      layer?.kind === 'cells'
        ? `A cell of ${layer.title}`
        : layer?.keyed === false
          ? `A row of ${layer.title}`
          : nameOf(sheet, choice.layer, key);
    const body = element('div');
    this.#node.replaceChildren(
      element(
        'h2',
        '',
        element('bdi', 'clipped', title),
        tool('close', 'Close', () => sheet.choose(null)),
      ),
      ...(choice.entry ? this.#story(choice.entry) : []),
      body,
    );
    if (layer) this.#follow(choice, layer.id, key, body);
  }

  /** @param {Entry} entry */
  #story(entry) {
    const sheet = this.#sheet;
    const { title, watch } = entry.source.layer;
    const when = entry.at === null ? '' : ` at ${timeText(entry.at, sheet.clock.time)}`;
    const parts = [
      element(
        'p',
        '',
        ...sentenceFor(sheet, entry),
        `${when}${entry.cause ? ` (${entry.cause})` : ''}.`,
      ),
      element('p', '', `${title} pairs ${watch?.rule}.`),
    ];
    if (entry.seq === 0 || entry.received <= sheet.clock.start) return parts;
    const replay = element('button', '', 'Replay this moment');
    replay.onclick = () => {
      sheet.clock.seek(entry.received - LEAD_IN_SECONDS);
      sheet.clock.isPaused = false;
    };
    return [...parts, replay];
  }

  /**
   * Reads the row again and again, for as long as it is the chosen one.
   * @param {Choice} choice
   * @param {string} layer
   * @param {string} key
   * @param {HTMLElement} body
   */
  async #follow(choice, layer, key, body) {
    while (choice === this.#choice) {
      const fresh = element('div');
      try {
        const row = /** @type {Row} */ (
          await ask('row', [
            ['layer', layer],
            ['key', key],
          ])
        );
        const fields = row.columns.flatMap(([name, value]) => [
          element('dt', '', name),
          element('dd', value === null ? 'null' : '', value ?? 'NULL'),
        ]);
        if (row.several)
          fresh.append(element('p', '', 'Several rows have this key. This is one of them.'));
        if (!this.#sheet.clock.isLive) fresh.append(element('p', '', 'The row as it is now:'));
        fresh.append(element('dl', '', ...fields));
      } catch (error) {
        fresh.append(element('p', '', reasonOf(error)));
      }
      const isSelecting =
        body.contains(getSelection()?.anchorNode ?? null) && !getSelection()?.isCollapsed;
      if (!fresh.isEqualNode(body) && !isSelecting) body.replaceChildren(...fresh.childNodes);
      do await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
      while (document.hidden);
    }
  }
}
