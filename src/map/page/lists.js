// The lists of events and of the forecast.

import { counted, element, find, setText, spanText, timeText } from './dom.js';
import { countUntil } from './journal.js';
import { sentenceFor, wordsFor } from './wording.js';

/** @import { Entry } from './journal.js' */
/** @import { Sheet } from './sheet.js' */

const PAGE = 60; // entries

class List {
  /** @type {Map<Entry, HTMLElement>} */
  #items = new Map();
  #node;
  #sheet;
  #pointedAt = -Infinity;

  /**
   * @param {HTMLElement} node
   * @param {Sheet} sheet
   */
  constructor(node, sheet) {
    this.#node = node;
    this.#sheet = sheet;
    node.onpointermove = node.onpointerdown = () => (this.#pointedAt = performance.now());
    node.onpointerleave = (event) => {
      if (event.pointerType === 'mouse') this.#pointedAt = -Infinity;
    };
  }

  /** Whether it stands still for a few seconds, because somebody is about to click in it. */
  get isHeld() {
    return performance.now() - this.#pointedAt < 3000;
  }

  /**
   * @param {Entry[]} entries
   * @param {(entry: Entry) => string} when
   */
  show(entries, when) {
    if (this.isHeld) return;
    const items = new Map(
      entries.map((entry) => [entry, this.#items.get(entry) ?? this.#item(entry)]),
    );
    for (const [entry, item] of this.#items) if (!items.has(entry)) item.remove();
    // Items that stay are not moved, so that one of them can keep the focus.
    let next = this.#node.firstChild;
    for (const [entry, item] of items) {
      if (item === next) next = item.nextSibling;
      else this.#node.insertBefore(item, next);
      const [time] = item.getElementsByClassName('when');
      setText(time, when(entry));
    }
    this.#items = items;
  }

  /** @param {Entry} entry */
  #item(entry) {
    const { layer } = entry.source;
    const detail = [layer.title, entry.cause, entry.seq ? `#${entry.seq}` : '']
      .filter(Boolean)
      .join(' · ');
    const button = element(
      'button',
      `entry ${entry.enters ? 'enter' : 'exit'}`,
      element('i'),
      element('span', 'clipped', ...sentenceFor(this.#sheet, entry)),
      element('small', 'detail clipped', detail),
      element('small', 'when'),
    );
    button.style.setProperty('--colour', this.#sheet.atlas.colourOf(layer));
    button.onclick = () => this.#sheet.visit(entry);
    return element('li', '', button);
  }
}

export class Lists {
  #sheet;
  #events;
  #forecast;
  #filter = find('filter', HTMLInputElement);
  #older = find('older', HTMLButtonElement);
  #length = PAGE;

  /** @param {Sheet} sheet */
  constructor(sheet) {
    this.#sheet = sheet;
    this.#events = new List(find('events', HTMLElement), sheet);
    this.#forecast = new List(find('forecast', HTMLElement), sheet);
    this.#older.onclick = () => (this.#length += 5 * PAGE);
    for (const tab of ['events', 'forecast']) {
      find(`${tab}-tab`, HTMLElement).onclick = () => (find('side', HTMLElement).dataset.tab = tab);
    }
  }

  report() {
    const { journal, clock, hello } = this.#sheet;
    const words = this.#filter.value.toLowerCase().split(' ').filter(Boolean);
    /** @param {Entry} entry */
    const fits = (entry) => {
      if (words.length === 0) return true;
      const text = [
        ...wordsFor(this.#sheet, entry),
        entry.a,
        entry.b,
        entry.cause,
        entry.source.layer.title,
      ]
        .join(' ')
        .toLowerCase();
      return words.every((word) => text.includes(word));
    };

    const total = countUntil(journal.events, clock.time);
    const events = [];
    let next = total;
    while (next > 0 && events.length < this.#length) {
      if (fits(journal.events[--next])) events.push(journal.events[next]);
    }
    this.#events.show(events, ({ at }) => (at === null ? '' : timeText(at, clock.time)));
    this.#older.hidden = next === 0;
    const lost =
      journal.removed > 0 ? `; ${counted(journal.removed)} were removed before they were read` : '';
    setText(
      find('events-note', HTMLElement),
      this.#events.isHeld ? 'held while you point' : counted(total) + lost,
    );
    const none =
      journal.sources.size === 0
        ? 'Add a watch to a panel to see its events.'
        : words.length > 0
          ? 'No event fits the filter.'
          : 'No events yet.';
    setText(find('no-events', HTMLElement), events.length === 0 ? none : '');

    const hasForecast = [...journal.sources.values()].some(({ layer }) => layer.watch?.forecast);
    find('forecast-list', HTMLElement).hidden = find('forecast-tab', HTMLElement).hidden =
      !hasForecast;
    if (!hasForecast) find('side', HTMLElement).dataset.tab = 'events';
    const ahead = journal.forecastAt(clock.time).filter(fits);
    this.#forecast.show(ahead.slice(0, PAGE), ({ at }) => {
      const wait = (at ?? 0) - clock.time;
      return wait >= 0 && wait < 86400 ? `in ${spanText(wait)}` : timeText(at ?? 0, clock.time);
    });
    const horizon = `${ahead.length === 0 ? 'nothing in the ' : ''}next ${spanText(hello?.forecast ?? 0)}`;
    setText(
      find('forecast-note', HTMLElement),
      this.#forecast.isHeld ? 'held while you point' : horizon,
    );
  }
}
