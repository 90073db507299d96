// The events and forecasts that the page has received, of all watches on the sheet.

/** @import { Events, Forecast, Layer, Point } from './protocol.js' */

/**
 * @typedef {object} Entry
 * @property {Source} source
 * @property {number} seq 0 in a forecast
 * @property {number | null} at
 * @property {number} received when the page got it; -Infinity if it is from before the page came
 * @property {boolean} enters
 * @property {string} cause
 * @property {string} a
 * @property {string} b
 * @property {Point | null} place
 * @property {number} frame of the place
 */

/**
 * @typedef {object} Source
 * @property {number} slot
 * @property {Layer} layer
 * @property {number} frame
 * @property {string} cursor of the last event received
 * @property {string} problem
 * @property {{received: number, entries: Entry[]}[]} forecasts
 */

const MAX_EVENTS = 50_000;

/**
 * How many of the items had been received at that time. They are in that order.
 * @param {{received: number}[]} items
 * @param {number} time
 */
export function countUntil(items, time) {
  let low = 0;
  for (let high = items.length; low < high;) {
    const middle = (low + high) >> 1;
    if (items[middle].received > time) high = middle;
    else low = middle + 1;
  }
  return low;
}

export class Journal {
  /** @type {Map<string, Source>} by the watch's layer */
  sources = new Map();
  /** @type {Entry[]} in the order of their coming */
  events = [];
  /** How many events their watch had removed before the page came back for them. */
  removed = 0;

  /**
   * Follows these watches and no others. One whose frame changes goes on from its cursor.
   * @param {Map<string, {layer: Layer, frame: number}>} wanted
   * @param {() => number} newSlot
   */
  follow(wanted, newSlot) {
    for (const id of this.sources.keys()) {
      if (!wanted.has(id)) this.sources.delete(id);
    }
    this.events = this.events.filter((entry) => wanted.has(entry.source.layer.id));
    for (const [id, { layer, frame }] of wanted) {
      const source = this.sources.get(id) ?? {
        slot: newSlot(),
        layer,
        frame,
        cursor: '0.0',
        problem: '',
        forecasts: [],
      };
      if (source.frame !== frame) source.slot = newSlot();
      this.sources.set(id, Object.assign(source, { layer, frame }));
    }
  }

  /** @param {number} slot */
  sourceAt(slot) {
    return [...this.sources.values()].find((source) => source.slot === slot);
  }

  /**
   * @param {Events} message
   * @param {number} now
   */
  receiveEvents(message, now) {
    const source = this.sourceAt(message.slot);
    if (!source) return;
    source.cursor = message.cursor;
    this.removed += message.removed;
    const received = message.past ? -Infinity : now;
    for (const [seq, at, event, cause, a, b, place] of message.events) {
      this.events.push({
        source,
        seq,
        at,
        received,
        enters: event === 'enter',
        cause,
        a,
        b,
        place,
        frame: source.frame,
      });
    }
    if (message.past) {
      /** @param {Entry} entry */
      const isPast = (entry) => entry.received === -Infinity;
      const past = this.events.filter(isPast).sort((one, other) => (one.at ?? 0) - (other.at ?? 0));
      this.events = [...past, ...this.events.filter((entry) => !isPast(entry))];
    }
    if (this.events.length > 1.1 * MAX_EVENTS) this.events = this.events.slice(-MAX_EVENTS);
  }

  /**
   * @param {Forecast} message
   * @param {number} received
   * @param {number} start of the replay
   */
  receiveForecast(message, received, start) {
    const source = this.sourceAt(message.slot);
    if (!source) return;
    const entries = message.rows.map(([at, event, a, b, place]) => {
      return {
        source,
        seq: 0,
        at,
        received,
        enters: event === 'enter',
        cause: '',
        a,
        b,
        place,
        frame: source.frame,
      };
    });
    source.forecasts.push({ received, entries });
    source.forecasts.splice(0, countUntil(source.forecasts, start) - 1);
  }

  /**
   * What was foreseen at that time, the soonest first.
   * @param {number} time
   */
  forecastAt(time) {
    return [...this.sources.values()]
      .flatMap(({ forecasts }) => forecasts[countUntil(forecasts, time) - 1]?.entries ?? [])
      .filter(({ at, received }) => at !== null && (at > time || at < received - 60)) // or on a clock of its own
      .sort((one, other) => (one.at ?? 0) - (other.at ?? 0));
  }
}
