// Draws the rows of a layer on a canvas.

import { FONT } from './backdrop.js';
import { shortKey } from './dom.js';
import { LON_LAT } from './protocol.js';
import { nextVertex, planeY } from './shapes.js';

/** @import { Dots } from './dots.js' */
/** @import { Box, Density } from './protocol.js' */
/** @import { Store } from './store.js' */
/** @import { Viewport } from './viewport.js' */

export const GROUND = '#0b111b';
export const MANY = 2500; // marks in view, past which they are plain dots
const FEW = 24; // marks in view, up to which they have labels
const MAX_LABELS = 150;
const LEAD_PIXELS = 30; // of a course, that are drawn ahead of its object

/**
 * What to call a row on the map.
 * @param {Store} store
 * @param {number} row
 */
export function labelOf(store, row) {
  return (
    store.looks[row]?.label ?? (store.layer.keyed ? shortKey(store.keys[row].split('\0')[0]) : '')
  );
}

export class Pen {
  /** @type {{text: string, across: number, down: number, room: number, colour: string}[]} */
  #labels = [];

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Viewport} view
   * @param {Dots} dots
   * @param {number} time
   */
  constructor(context, view, dots, time) {
    this.context = context;
    this.view = view;
    this.dots = dots;
    this.time = time;
  }

  /**
   * Strokes the path, with an opacity from 0 to 1.
   * @param {string} colour
   * @param {number} width
   */
  stroke(colour, width, opacity = 1) {
    const { context } = this;
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.globalAlpha = opacity;
    context.stroke();
    context.globalAlpha = 1;
  }

  /** @param {string} colour */
  fill(colour, opacity = 1) {
    const { context } = this;
    context.fillStyle = colour;
    context.globalAlpha = opacity;
    context.fill('evenodd');
    context.globalAlpha = 1;
  }

  /**
   * Adds a circle to the path.
   * @param {number} across
   * @param {number} down
   * @param {number} radius
   */
  circle(across, down, radius) {
    this.context.moveTo(across + radius, down);
    this.context.arc(across, down, radius, 0, 2 * Math.PI);
  }

  /**
   * Adds paths of a row's shape to the path, at the place where the row is shown.
   * @param {Store} store
   * @param {number} row
   * @param {number[][]} paths
   */
  trace(store, row, paths) {
    const { context } = this;
    const { scale } = this.view;
    const left = this.view.across(store.shown[2 * row] - store.places[2 * row]);
    const top = this.view.down(store.shown[2 * row + 1] - store.places[2 * row + 1]);
    for (const path of paths) {
      let lastAcross = left + path[0] * scale;
      let lastDown = top - path[1] * scale;
      context.moveTo(lastAcross, lastDown);
      for (let i = 2; i < path.length; i += 2) {
        const across = left + path[i] * scale;
        const down = top - path[i + 1] * scale;
        if (Math.abs(across - lastAcross) + Math.abs(down - lastDown) < 1 && i + 2 < path.length)
          continue;
        context.lineTo((lastAcross = across), (lastDown = down));
      }
    }
  }

  /**
   * Adds the way ahead of a row with a course to the path, for at most so many pixels. Returns the
   * direction in which it sets off, or NaN if it hardly moves.
   * @param {Store} store
   * @param {number} row
   * @param {number} pixels
   */
  traceAhead(store, row, pixels) {
    const { context, view } = this;
    const course = store.shapes[row]?.course ?? [];
    let across = view.across(store.shown[2 * row]);
    let down = view.down(store.shown[2 * row + 1]);
    let heading = NaN;
    let drawn = 0;
    context.moveTo(across, down);
    for (let i = nextVertex(course, this.time); i < course.length && drawn < pixels; i += 3) {
      if (view.frame === LON_LAT && Math.abs(course[i] - course[i - 3]) >= 360) break;
      const [right, lower] = [view.across(course[i]) - across, view.down(course[i + 1]) - down];
      const length = Math.hypot(right, lower);
      if (length < 2) continue;
      if (drawn === 0) {
        const from = Math.max(i - 3, 0);
        heading = Math.atan2(course[from + 1] - course[i + 1], course[i] - course[from]);
      }
      const share = Math.min(1, (pixels - drawn) / length);
      context.lineTo((across += share * right), (down += share * lower));
      drawn += length;
    }
    return heading;
  }

  /** @param {Box} box in the plane */
  sees([x0, y0, x1, y1]) {
    const { view } = this;
    return (
      view.across(x1) >= 0 &&
      view.across(x0) <= view.width &&
      view.down(y0) >= 0 &&
      view.down(y1) <= view.height
    );
  }

  /**
   * The lines and areas of a layer.
   * @param {Store} store
   * @param {string} colour
   * @param {boolean} isBold
   */
  shapes(store, colour, isBold) {
    const { context, view } = this;
    const isCells = store.layer.kind === 'cells';
    store.shapes.forEach((shape, row) => {
      if (!shape || shape.course || !this.sees(shape.box)) return;
      const own = store.looks[row]?.colour;
      const across = view.across(store.shown[2 * row]);
      const down = view.down(store.shown[2 * row + 1]);
      const width = (shape.box[2] - shape.box[0]) * view.scale;
      const height = (shape.box[3] - shape.box[1]) * view.scale;
      if (Math.max(width, height) < 2 && shape.points.length === 0) {
        context.fillStyle = own ?? colour;
        context.fillRect(across - 1, down - 1, 2, 2);
        return;
      }
      for (const rings of shape.areas) {
        context.beginPath();
        this.trace(store, row, rings);
        this.fill(own ?? colour, isCells ? 0.04 : own || isBold ? 0.32 : 0.15);
        this.stroke(own ?? colour, isBold ? 1.5 : 1, isBold ? 1 : 0.55);
      }
      context.beginPath();
      this.trace(store, row, shape.lines);
      if (shape.lines.length > 0)
        this.stroke(
          own ?? colour,
          isBold ? 2 : 1.2,
          own || isBold ? 1 : store.count > 100 ? 0.22 : 0.7,
        );
      for (let i = 0; i < shape.points.length; i += 2) {
        context.beginPath();
        this.circle(view.across(shape.points[i]), view.down(shape.points[i + 1]), 3);
        this.fill(own ?? colour);
      }
      if (shape.areas.length === 0) return;
      if (isBold && store.count <= FEW) {
        this.#labels.push({
          text: labelOf(store, row),
          across,
          down: down - height / 2 - 10,
          room: Infinity,
          colour: '#e3eaf5',
        });
      } else if (store.looks[row]?.label && height > 14) {
        this.#labelArea(store, row, own ? '#8fb0a4' : '#a9b8d0');
      }
    });
  }

  /**
   * The points and courses of a layer.
   * @param {Store} store
   * @param {string} colour
   */
  marks(store, colour) {
    const { view, dots } = this;
    const { shown, shapes, looks } = store;
    const rows = [];
    const ink = dots.ink(colour);
    let isMany = false;
    /** @param {number} row */
    const addDot = (row) => {
      const own = looks[row]?.colour;
      dots.add(
        view.across(shown[2 * row]),
        view.down(shown[2 * row + 1]),
        own ? dots.ink(own) : ink,
      );
    };
    for (let row = 0; row < shapes.length; row++) {
      const across = view.across(shown[2 * row]);
      const down = view.down(shown[2 * row + 1]);
      if (!(across > -9 && across < view.width + 9 && down > -9 && down < view.height + 9))
        continue;
      if (shapes[row]?.course === null) continue;
      if (isMany) {
        addDot(row);
      } else if (rows.push(row) > MANY) {
        isMany = true;
        rows.forEach(addDot);
      }
    }
    if (isMany) dots.flush(this.context);
    else for (const row of rows) this.#mark(store, row, looks[row]?.colour ?? colour, rows.length);
  }

  /**
   * @param {Density} density
   * @param {string} colour
   */
  density({ cell, counts }, colour) {
    const { context, view } = this;
    let most = 1;
    for (let i = 2; i < counts.length; i += 3) most = Math.max(most, counts[i]);
    context.fillStyle = colour;
    for (let i = 0; i < counts.length; i += 3) {
      const [left, right] = [0, 1].map((k) => Math.round(view.across((counts[i] + k) * cell)));
      const [bottom, top] = [0, 1].map((k) =>
        Math.round(view.down(planeY(view.frame, (counts[i + 1] + k) * cell))),
      );
      context.globalAlpha = 0.06 + 0.84 * (counts[i + 2] / most) ** 0.6;
      context.fillRect(left, top, right - left, bottom - top);
    }
    context.globalAlpha = 1;
  }

  /** Draws the labels of all that was drawn, leaving out those that would cover another. */
  labels() {
    const { context, view } = this;
    /** @type {Box[]} */
    const taken = [];
    context.font = FONT;
    context.textAlign = 'center';
    context.textBaseline = 'middle';
    context.strokeStyle = `${GROUND}cc`;
    context.lineWidth = 3;
    const inView = this.#labels.filter(
      ({ across, down }) => across > 0 && across < view.width && down > 0 && down < view.height,
    );
    inView.sort((one, other) => other.room - one.room || 0);
    for (const { text: whole, across, down, room, colour } of inView.slice(0, MAX_LABELS)) {
      const text = whole.length > 28 ? `${whole.slice(0, 27)}…` : whole;
      const half = context.measureText(text).width / 2 + 3;
      const isCovered = taken.some(
        (box) =>
          box[0] < across + half &&
          across - half < box[2] &&
          box[1] < down + 7 &&
          down - 7 < box[3],
      );
      if (2 * half > room || isCovered) continue;
      taken.push([across - half, down - 7, across + half, down + 7]);
      context.fillStyle = colour;
      context.strokeText(text, across, down);
      context.fillText(text, across, down);
    }
  }

  /**
   * At the centre of gravity of the largest part, so that a country's name is not between its islands.
   * @param {Store} store
   * @param {number} row
   * @param {string} colour
   */
  #labelArea(store, row, colour) {
    const { view } = this;
    let best = { area: 0, across: 0, down: 0 };
    for (const [ring] of store.shapes[row]?.areas ?? []) {
      let [area, x, y] = [0, 0, 0];
      for (let i = 4; i < ring.length; i += 2) {
        const [ax, ay, bx, by] = [
          ring[i - 2] - ring[0],
          ring[i - 1] - ring[1],
          ring[i] - ring[0],
          ring[i + 1] - ring[1],
        ];
        const part = (ax * by - bx * ay) / 2;
        area += part;
        x += (part * (ax + bx)) / 3;
        y += (part * (ay + by)) / 3;
      }
      if (Math.abs(area) > best.area) {
        best = {
          area: Math.abs(area),
          across: view.across(ring[0] + x / area),
          down: view.down(ring[1] + y / area),
        };
      }
    }
    const room = 1.5 * Math.sqrt(best.area) * view.scale;
    this.#labels.push({
      text: labelOf(store, row),
      across: best.across,
      down: best.down,
      room,
      colour,
    });
  }

  /**
   * A dot; for a course an arrow, and a ring once that has ended.
   * @param {Store} store
   * @param {number} row
   * @param {string} colour
   * @param {number} count how many are in view
   */
  #mark(store, row, colour, count) {
    const { context, view } = this;
    const across = view.across(store.shown[2 * row]);
    const down = view.down(store.shown[2 * row + 1]);
    const course = store.shapes[row]?.course;
    const room = Math.sqrt((view.width * view.height) / count); // pixels from one to the next
    const radius = Math.max(
      1.4,
      Math.min(room / (course ? 20 : 28), Math.min(view.width, view.height) < 500 ? 3.2 : 4.2),
    );
    if (count <= FEW && (store.looks[row]?.label || !course || count <= FEW / 2)) {
      this.#labels.push({
        text: labelOf(store, row),
        across,
        down: down - 15,
        room: Infinity,
        colour,
      });
    }

    context.beginPath();
    if (course && this.time > course[course.length - 1]) {
      this.circle(across, down, radius);
      this.stroke(colour, 1, 0.55);
      return;
    }
    const heading = course ? this.traceAhead(store, row, Math.min(LEAD_PIXELS, room / 2)) : NaN;
    if (Number.isNaN(heading)) {
      context.beginPath();
      this.circle(across, down, radius);
    } else {
      this.stroke(colour, 1.3, 0.4);
      const [x, y] = [radius * Math.cos(heading), radius * Math.sin(heading)];
      context.beginPath();
      context.moveTo(across + 1.8 * x, down + 1.8 * y);
      context.lineTo(across - 1.3 * x - 1.2 * y, down - 1.3 * y + 1.2 * x);
      context.lineTo(across - 0.6 * x, down - 0.6 * y);
      context.lineTo(across - 1.3 * x + 1.2 * y, down - 1.3 * y - 1.2 * x);
      context.closePath();
    }
    if (radius > 2.5) this.stroke(GROUND, 2);
    this.fill(colour);
  }
}
