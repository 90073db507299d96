// The rows of one layer in one panel, at the time that is shown, and all changes that came for it.
//
// A row has a number, and its values are in typed arrays, so that 50,000 moves a second leave little
// garbage. A step holds the values that are not in the store: the new ones until it is applied, and
// then the old ones. So one exchange both applies it and takes it back.

import { LON_LAT } from './protocol.js';
import { planeY, positionAt, toShape } from './shapes.js';

/** @import { Density, Layer, Point, Rows } from './protocol.js' */
/** @import { Shape } from './shapes.js' */
/** @typedef {{label: string | null, colour: string | null}} Look */

/**
 * @typedef {object} Step
 * @property {number} serial
 * @property {number} time when it came
 * @property {Int32Array} rows
 * @property {Float64Array} places x and y for each of `rows`; NaN where there is no row
 * @property {(Shape | undefined)[]} shapes likewise; empty if all are points
 * @property {[number, Look | undefined][]} looks
 * @property {Density | null} density
 * @property {number} bytes an estimate
 */

const GLIDE_SECONDS = 0.5;
const LONGEST_GLIDE = 2.5; // a row that moves this often glides for the whole time between moves
const MOTION = 4; // numbers for each row: x and y still to go, when the glide began, how long it is

/** @type {Point} */
const scratch = [0, 0];

/**
 * @param {Float64Array} array
 * @param {number} length
 */
function grown(array, length) {
  const result = new Float64Array(length).fill(NaN);
  result.set(array);
  return result;
}

export class Store {
  /** @type {Map<string, number>} */
  numbers = new Map();
  /** @type {string[]} */
  keys = [];
  /** @type {(Shape | undefined)[]} a point has none */
  shapes = [];
  /** @type {(Look | undefined)[]} */
  looks = [];
  /** @type {Density | null} */
  density = null;
  /** The x and y of each row as last sent: of a point, or the middle of a shape's box. */
  places = new Float64Array(0);
  /** The same where it is drawn, after `seek`. */
  shown = new Float64Array(0);
  count = 0;
  /** Of those rows, how many are neither a point nor a course. */
  shapeCount = 0;
  /** Changes whenever a step is applied or taken back. */
  version = 0;
  /** Whether it looks different a moment later. */
  isMoving = false;
  /** When a row last moved. */
  movedAt = -Infinity;
  problem = '';
  /** When the first step came. */
  answeredAt = Infinity;
  bytes = 0;

  #motion = new Float64Array(0);
  /** @type {Step[]} */
  #steps = [];
  #applied = 0;
  #serial = 0;
  /** @type {number[]} the last step that names each row; negative if that removes it */
  #lastSerial = [];
  /** @type {Set<number>} the rows that have a look after all steps */
  #withLook = new Set();
  /** @type {number[]} */
  #free = [];
  #draft = this.#newDraft();
  #expectsAll = false;
  #shownTime = NaN;

  /**
   * @param {number} slot
   * @param {Layer} layer
   * @param {number} frame
   */
  constructor(slot, layer, frame) {
    this.slot = slot;
    this.layer = layer;
    this.frame = frame;
  }

  /** A new stream sends all rows again, and says nothing of those that went meanwhile. */
  expectAll() {
    this.#draft.serial = ++this.#serial; // what came of an unfinished step is overruled
    this.#expectsAll = true;
    this.problem = '';
  }

  /**
   * @param {Rows} message
   * @param {number} time
   */
  receive(message, time) {
    const draft = this.#draft;
    for (const entry of message.set) {
      const row = this.#numberOf(entry[0]);
      if (this.#expectsAll && this.#withLook.delete(row)) draft.looks.push([row, undefined]);
      if (entry.length === 3) {
        this.#note(row, entry[1], planeY(this.frame, entry[2]));
        continue;
      }
      const shape = toShape(
        entry[1],
        this.frame,
        this.layer.geography || this.layer.kind === 'watch',
      );
      draft.shapes[draft.rows.length] = shape;
      draft.bytes += 300 + 8 * shape.size;
      this.#note(row, (shape.box[0] + shape.box[2]) / 2, (shape.box[1] + shape.box[3]) / 2);
    }
    for (const [key, label, colour] of message.looks) {
      const row = this.#numberOf(key);
      this.#withLook.add(row);
      draft.looks.push([
        row,
        { label, colour: /^#([\da-f]{3}){1,2}$/i.test(colour ?? '') ? colour : null },
      ]);
    }
    for (const key of message.gone) this.#remove(this.#numberOf(key));
    if (message.done) this.#finishStep(message.density ?? null, time);
  }

  /**
   * Brings the rows to that time.
   * @param {number} time
   */
  seek(time) {
    const version = this.version;
    while (this.#applied > 0 && this.#steps[this.#applied - 1].time > time) {
      this.#exchange(this.#steps[--this.#applied], false);
    }
    while (this.#applied < this.#steps.length && this.#steps[this.#applied].time <= time) {
      this.#exchange(this.#steps[this.#applied++], true);
    }
    const isStill = time === this.#shownTime || (time > this.#shownTime && !this.isMoving);
    if (version === this.version && isStill) return;

    this.#shownTime = time;
    this.isMoving = false;
    for (let row = 0; row < this.keys.length; row++) {
      if (this.#locate(row, time)) this.isMoving = true;
      this.shown[2 * row] = scratch[0];
      this.shown[2 * row + 1] = scratch[1];
    }
  }

  /**
   * The number of the row with that key, if it is there at the time shown.
   * @param {string} key
   */
  find(key) {
    const row = this.numbers.get(key);
    return row === undefined || Number.isNaN(this.shown[2 * row]) ? undefined : row;
  }

  /** When the oldest step came. */
  get oldest() {
    return this.#steps[0]?.time ?? Infinity;
  }

  /** Gives up going back before the oldest step. */
  forgetOldest() {
    const step = this.#steps[0];
    if (this.#applied === 0) this.seek(step.time);
    this.#steps.shift();
    this.#applied--;
    this.bytes -= step.bytes;
    for (const row of step.rows) {
      if (this.#lastSerial[row] === -step.serial) {
        this.#lastSerial[row] = 0;
        this.numbers.delete(this.keys[row]);
        this.#free.push(row);
      }
    }
  }

  #newDraft() {
    return {
      serial: ++this.#serial,
      /** @type {number[]} */ rows: [],
      /** @type {number[]} */ places: [],
      /** @type {Step['shapes']} */ shapes: [],
      /** @type {Step['looks']} */ looks: [],
      bytes: 500,
    };
  }

  /** @param {string} key */
  #numberOf(key) {
    const known = this.numbers.get(key);
    if (known !== undefined) return known;
    const row = this.#free.pop() ?? this.keys.length;
    this.numbers.set(key, row);
    this.keys[row] = key;
    this.shapes[row] = this.looks[row] = undefined;
    if (2 * row >= this.places.length) {
      const room = 2 * row + 64;
      this.places = grown(this.places, 2 * room);
      this.shown = grown(this.shown, 2 * room);
      this.#motion = grown(this.#motion, MOTION * room);
    }
    return row;
  }

  /**
   * @param {number} row
   * @param {number} x
   * @param {number} y
   */
  #note(row, x, y) {
    this.#lastSerial[row] = Number.isNaN(x) ? -this.#draft.serial : this.#draft.serial;
    this.#draft.rows.push(row);
    this.#draft.places.push(x, y);
  }

  /** @param {number} row */
  #remove(row) {
    this.#note(row, NaN, NaN);
    if (this.#withLook.delete(row)) this.#draft.looks.push([row, undefined]);
  }

  /**
   * @param {Density | null} density
   * @param {number} time
   */
  #finishStep(density, time) {
    const draft = this.#draft;
    if (this.#expectsAll) {
      for (const row of this.numbers.values()) {
        if (this.#lastSerial[row] > 0 && this.#lastSerial[row] !== draft.serial) this.#remove(row);
      }
    }
    const bytes =
      draft.bytes +
      20 * draft.rows.length +
      150 * draft.looks.length +
      8 * (density?.counts.length ?? 0);
    this.#steps.push({
      ...draft,
      rows: Int32Array.from(draft.rows),
      places: Float64Array.from(draft.places),
      time,
      density,
      bytes,
    });
    this.bytes += bytes;
    this.answeredAt = Math.min(this.answeredAt, time);
    this.#expectsAll = false;
    this.#draft = this.#newDraft();
  }

  /**
   * Puts the row's place at that time in `scratch`. Returns whether it is moving.
   * @param {number} row
   * @param {number} time
   */
  #locate(row, time) {
    const course = this.shapes[row]?.course;
    if (course) {
      positionAt(course, time, scratch);
    } else {
      scratch[0] = this.places[2 * row];
      scratch[1] = this.places[2 * row + 1];
    }
    const at = MOTION * row;
    const left = 1 - (time - this.#motion[at + 2]) / this.#motion[at + 3];
    if (left > 0) {
      scratch[0] += left * this.#motion[at];
      scratch[1] += left * this.#motion[at + 1];
    }
    return left > 0 || (course ? time <= course[course.length - 1] : false);
  }

  /**
   * Going forward, a row glides from where it was drawn to where it now is.
   * @param {Step} step
   * @param {boolean} isForward
   */
  #exchange(step, isForward) {
    const { rows, places, shapes, looks, time } = step;
    const motion = this.#motion;
    for (let n = 0; n < rows.length; n++) {
      const i = isForward ? n : rows.length - 1 - n; // a step may name a row twice
      const row = rows[i];
      const at = MOTION * row;
      this.#locate(row, time);
      const fromX = scratch[0];
      const fromY = scratch[1];
      const since = time - motion[at + 2];
      for (let axis = 0; axis < 2; axis++) {
        const old = this.places[2 * row + axis];
        this.places[2 * row + axis] = places[2 * i + axis];
        places[2 * i + axis] = old;
      }
      const shape = shapes[i];
      if (shape || this.shapes[row]) {
        shapes[i] = this.shapes[row];
        this.shapeCount += Number(shape?.course === null) - Number(shapes[i]?.course === null);
        this.shapes[row] = shape;
      }
      motion[at + 2] = NaN;
      this.#locate(row, time);
      this.count += Number(Number.isNaN(fromX)) - Number(Number.isNaN(scratch[0]));
      motion[at] = fromX - scratch[0];
      motion[at + 1] = fromY - scratch[1];
      const isAcrossDateLine = this.frame === LON_LAT && Math.abs(motion[at]) > 180;
      if (isForward && (motion[at] || motion[at + 1]) && !isAcrossDateLine) {
        motion[at + 2] = this.movedAt = time;
        motion[at + 3] =
          since > 0 && since < LONGEST_GLIDE && !shape?.course ? since : GLIDE_SECONDS;
      }
    }
    for (const entry of isForward ? looks : [...looks].reverse()) {
      [this.looks[entry[0]], entry[1]] = [entry[1], this.looks[entry[0]]];
    }
    [this.density, step.density] = [step.density, this.density];
    this.version++;
  }
}
