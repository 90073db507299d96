// Lights up the objects and fences of a watch: steadily while their pair holds, and with a flash
// when it begins or ends.

import { MANY } from './pen.js';
import { LON_LAT } from './protocol.js';
import { planeY } from './shapes.js';

/** @import { Entry } from './journal.js' */
/** @import { Pen } from './pen.js' */
/** @import { Store } from './store.js' */
/** @typedef {[a: Store | undefined, b: Store | undefined]} Sides the stores that show a watch's tables */

export const FLASH_SECONDS = 1.4;

/**
 * The pairs of a watch, as rows of the stores that show its sides.
 * @typedef {object} Pairs
 * @property {string} versions of the three stores
 * @property {{row: number, ends: (number | undefined)[]}[]} all
 * @property {Set<number>[]} lit the rows of each side that are in a pair
 * @property {{key: string, ends: string[]}[]} keys for each row, its key taken apart
 */

/** @type {WeakMap<Store, Pairs>} */
const known = new WeakMap();

/**
 * @param {Store} store
 * @param {Sides} sides
 */
function pairsIn(store, sides) {
  const versions = [store, ...sides].map((each) => `${each?.slot}.${each?.version}`).join();
  const last = known.get(store);
  if (last?.versions === versions) return last;
  /** @type {Pairs} */
  const pairs = { versions, all: [], lit: [new Set(), new Set()], keys: last?.keys ?? [] };
  if (sides[0] === sides[1]) pairs.lit[1] = pairs.lit[0];
  store.keys.forEach((key, row) => {
    if (Number.isNaN(store.shown[2 * row])) return;
    if (pairs.keys[row]?.key !== key) pairs.keys[row] = { key, ends: JSON.parse(key) };
    const ends = pairs.keys[row].ends.map((end, side) => sides[side]?.find(end));
    ends.forEach((end, side) => end === undefined || pairs.lit[side].add(end));
    pairs.all.push({ row, ends });
  });
  known.set(store, pairs);
  return pairs;
}

/**
 * Adds the outline of a row to the path. Returns false if it is a point, which has none.
 * @param {Pen} pen
 * @param {Store} store
 * @param {number} row
 */
function traceOutline(pen, store, row) {
  const shape = store.shapes[row];
  if (!shape || shape.areas.length + shape.lines.length === 0) return false;
  if (pen.sees(shape.box))
    pen.trace(store, row, shape.areas.length > 0 ? shape.areas.flat() : shape.lines);
  return true;
}

/**
 * @param {Pen} pen
 * @param {Store} store of the watch's pairs
 * @param {Sides} sides
 * @param {string} colour
 */
export function paintPairs(pen, store, sides, colour) {
  const { context, view, dots } = pen;
  const { all, lit } = pairsIn(store, sides);
  const isMany = all.length > MANY;
  /** @type {number[]} */
  const rings = [];

  context.beginPath();
  for (const { row, ends } of all) {
    if (isMany && ends[0] !== undefined) continue;
    // A side that the panel shows is taken from there, where it moves between two updates.
    const line = store.shapes[row]?.lines[0];
    const [from, to] = ends.map((end, side) => {
      const own = sides[side];
      if (own && end !== undefined) return own.shown.subarray(2 * end, 2 * end + 2);
      const sent = (line ?? store.shown.subarray(2 * row, 2 * row + 2)).slice(
        2 * side,
        2 * side + 2,
      );
      rings.push(...sent);
      return sent;
    });
    if (!line || isMany || (view.frame === LON_LAT && Math.abs(from[0] - to[0]) > 180)) continue;
    context.moveTo(view.across(from[0]), view.down(from[1]));
    context.lineTo(view.across(to[0]), view.down(to[1]));
  }
  context.setLineDash(store.layer.watch?.kind === 'nearest' ? [4, 3] : []);
  pen.stroke(colour, 1.5, 0.9);
  context.setLineDash([]);

  for (const side of lit[0] === lit[1] ? [0] : [1, 0]) {
    const own = sides[side];
    if (!own) continue;
    for (const row of lit[side]) {
      const shape = own.shapes[row];
      if (!shape || shape.areas.length + shape.lines.length === 0 || lit[side].size > MANY) {
        rings.push(own.shown[2 * row], own.shown[2 * row + 1]);
        continue;
      }
      context.beginPath();
      traceOutline(pen, own, row);
      if (shape.areas.length > 0) pen.fill(colour, 0.1);
      pen.stroke(colour, 1.5, 0.85);
    }
  }

  const room = Math.sqrt((2 * view.width * view.height) / rings.length);
  const ink = dots.ink(colour);
  context.beginPath();
  for (let i = 0; i < rings.length; i += 2) {
    const [across, down] = [view.across(rings[i]), view.down(rings[i + 1])];
    if (isMany) dots.add(across, down, ink);
    else pen.circle(across, down, Math.max(3, Math.min(room / 16, 9)));
  }
  pen.stroke(colour, 1.2, 0.85);
  dots.flush(context);
}

/**
 * A ring that grows as a pair begins, and shrinks as it ends.
 * @param {Pen} pen
 * @param {Entry} entry
 * @param {Sides} sides
 * @param {string} colour
 */
export function paintFlash(pen, entry, sides, colour) {
  const { context, view } = pen;
  const age = (pen.time - entry.received) / FLASH_SECONDS;
  const radius =
    6 + Math.min(16, view.width / 40) * (entry.enters ? 1 - (1 - age) ** 2 : (1 - age) ** 2);
  [entry.a, entry.b].forEach((key, side) => {
    const store = sides[side];
    const row = store?.find(key);
    context.beginPath();
    if (store && row !== undefined) {
      if (!traceOutline(pen, store, row)) {
        pen.circle(view.across(store.shown[2 * row]), view.down(store.shown[2 * row + 1]), radius);
      }
    } else if (side === 0 && entry.place && entry.frame === view.frame) {
      pen.circle(
        view.across(entry.place[0]),
        view.down(planeY(view.frame, entry.place[1])),
        radius,
      );
    }
    const isLine = store && row !== undefined && store.shapes[row]?.lines.length;
    if (entry.enters && !isLine) pen.fill(colour, 0.18 * (1 - age));
    pen.stroke(entry.enters ? colour : '#e3eaf5', 2, (entry.enters ? 1 : 0.5) * (1 - age));
  });
}

/**
 * Marks the chosen row, with all of its course that lies ahead.
 * @param {Pen} pen
 * @param {Store} store
 * @param {number} row
 */
export function paintChoice(pen, store, row) {
  const { context, view } = pen;
  context.beginPath();
  pen.traceAhead(store, row, Infinity);
  pen.stroke('#fff', 1.5, 0.7);
  context.beginPath();
  if (!traceOutline(pen, store, row)) {
    pen.circle(view.across(store.shown[2 * row]), view.down(store.shown[2 * row + 1]), 12);
  }
  pen.stroke('#fff', 2);
}

/**
 * Marks where the chosen event happened, or will.
 * @param {Pen} pen
 * @param {Entry} entry
 */
export function paintPlace(pen, { place, frame }) {
  const { context, view } = pen;
  if (!place || frame !== view.frame) return;
  const [across, down] = [view.across(place[0]), view.down(planeY(frame, place[1]))];
  context.beginPath();
  for (const [x, y] of [
    [1, 0],
    [0, 1],
    [-1, 0],
    [0, -1],
  ]) {
    context.moveTo(across + 5 * x, down + 5 * y);
    context.lineTo(across + 18 * x, down + 18 * y);
  }
  pen.stroke('#fff', 2);
}
