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

/** @type {WeakMap<Store, {version: number, pairs: {row: number, a: string, b: string}[]}>} */
const parsed = new WeakMap();

/**
 * A pair's key is the JSON of its two keys.
 * @param {Store} store
 */
function pairsIn(store) {
  let known = parsed.get(store);
  if (known?.version !== store.version) {
    known = { version: store.version, pairs: [] };
    for (const [key, row] of store.numbers) {
      if (store.find(key) === undefined) continue;
      const [a, b] = JSON.parse(key);
      known.pairs.push({ row, a, b });
    }
    parsed.set(store, known);
  }
  return known.pairs;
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
  const pairs = pairsIn(store);
  const isMany = pairs.length > MANY;
  /** @type {Set<number>[]} */
  const lit = [new Set(), new Set()];
  if (sides[0] === sides[1]) lit[1] = lit[0];
  /** @type {number[]} */
  const rings = [];

  // A side that the panel shows is taken from there, where it moves between two updates.
  /** @param {0 | 1} side @param {string} key @param {number[]} sent */
  const placeOf = (side, key, sent) => {
    const own = sides[side];
    const row = own?.find(key);
    if (!own || row === undefined) {
      if (sent.length > 0) rings.push(sent[0], sent[1]);
      return sent;
    }
    lit[side].add(row);
    return [own.shown[2 * row], own.shown[2 * row + 1]];
  };
  context.beginPath();
  for (const { row, a, b } of pairs) {
    const line = store.shapes[row]?.lines[0];
    const from = placeOf(0, a, line ?? [store.shown[2 * row], store.shown[2 * row + 1]]);
    const to = placeOf(1, b, line?.slice(2) ?? []);
    if (!line || isMany || (view.frame === LON_LAT && Math.abs(from[0] - to[0]) > 180)) continue;
    context.moveTo(view.across(from[0]), view.down(from[1]));
    context.lineTo(view.across(to[0]), view.down(to[1]));
  }
  context.setLineDash(store.layer.watch?.kind === 'nearest' ? [4, 3] : []);
  pen.stroke(colour, 1.5, 0.9);
  context.setLineDash([]);

  for (const side of lit[0] === lit[1] ? [0] : [1, 0]) {
    const own = sides[side];
    for (const row of lit[side]) {
      if (!own) continue;
      context.beginPath();
      if (!traceOutline(pen, own, row)) {
        rings.push(own.shown[2 * row], own.shown[2 * row + 1]);
      } else if (lit[side].size <= MANY) {
        if (own.shapes[row]?.areas.length) pen.fill(colour, 0.1);
        pen.stroke(colour, 1.5, 0.85);
      }
    }
  }

  const room = Math.sqrt((2 * view.width * view.height) / rings.length);
  context.beginPath();
  for (let i = 0; i < rings.length; i += 2) {
    const [across, down] = [view.across(rings[i]), view.down(rings[i + 1])];
    if (isMany) dots.add(across, down, dots.ink(colour));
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
  const radius = 6 + Math.min(16, view.width / 40) * (entry.enters ? 1 - (1 - age) ** 2 : (1 - age) ** 2);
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
