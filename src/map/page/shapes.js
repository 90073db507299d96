// Geometries in the plane that a panel draws: its frame's own x and y, or for longitude and
// latitude Mercator's projection, scaled so that x stays the longitude.

import { LON_LAT } from './protocol.js';

/** @import { Box, Geometry, Point } from './protocol.js' */

/**
 * Paths are x, y, x, y...; a course is x, y, time, x, y, time...
 * @typedef {object} Shape
 * @property {Box} box
 * @property {number[] | null} course
 * @property {number[]} points
 * @property {number[][]} lines
 * @property {number[][][]} areas
 * @property {number} size how many numbers it holds
 */

const RADIANS = Math.PI / 180;
const MAX_LATITUDE = 85.0511287798; // where Mercator's map is square
const COURSE_STEP = 0.25; // degrees of latitude, within which the projection is as good as linear

/**
 * @param {number} frame
 * @param {number} y
 */
export function planeY(frame, y) {
  if (frame !== LON_LAT) return y;
  return (
    Math.asinh(Math.tan(Math.max(-MAX_LATITUDE, Math.min(y, MAX_LATITUDE)) * RADIANS)) / RADIANS
  );
}

/**
 * @param {number} frame
 * @param {number} y
 */
export function frameY(frame, y) {
  return frame === LON_LAT ? Math.atan(Math.sinh(y * RADIANS)) / RADIANS : y;
}

/**
 * lss interpolates a course in its own coordinates, so a long leg bends in the projection.
 * @param {number[]} course
 */
function withShortLegs(course) {
  const result = course.slice(0, 3);
  for (let i = 3; i < course.length; i += 3) {
    const steps =
      Math.min(Math.ceil(Math.abs(course[i + 1] - course[i - 2]) / COURSE_STEP), 100) || 1;
    for (let step = 1; step <= steps; step++) {
      for (let k = i; k < i + 3; k++)
        result.push(course[k] - ((course[k] - course[k - 3]) * (steps - step)) / steps);
    }
  }
  return result;
}

/**
 * Takes over the arrays of `geometry`.
 * @param {Geometry} geometry
 * @param {number} frame
 * @param {boolean} isOnGlobe whether an edge takes the short way across the date line
 * @returns {Shape}
 */
export function toShape(geometry, frame, isOnGlobe) {
  const { points = [], lines = [], areas = [] } = geometry;
  const course =
    geometry.course && frame === LON_LAT
      ? withShortLegs(geometry.course)
      : (geometry.course ?? null);
  /** @type {Box} */
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  let size = 0;
  for (const path of course ? [course] : [points, ...lines, ...areas.flat()]) {
    const unwraps = isOnGlobe && frame === LON_LAT && path !== course && path !== points;
    for (let i = 0; i < path.length; i += course ? 3 : 2) {
      if (unwraps && i > 0) path[i] -= 360 * Math.round((path[i] - path[i - 2]) / 360);
      path[i + 1] = planeY(frame, path[i + 1]);
      box[0] = Math.min(box[0], path[i]);
      box[1] = Math.min(box[1], path[i + 1]);
      box[2] = Math.max(box[2], path[i]);
      box[3] = Math.max(box[3], path[i + 1]);
    }
    size += path.length;
  }
  return { box, course, points, lines, areas, size };
}

/**
 * The index of the first vertex after `time`: 0 before the course, and its length after it.
 * @param {number[]} course
 * @param {number} time
 */
export function nextVertex(course, time) {
  let low = 0;
  for (let high = course.length / 3; low < high;) {
    const middle = (low + high) >> 1;
    if (course[3 * middle + 2] > time) high = middle;
    else low = middle + 1;
  }
  return 3 * low;
}

/**
 * Puts the position at `time` in `out`. Outside the course's time, that is its nearer end.
 * @param {number[]} course
 * @param {number} time
 * @param {Point} out
 */
export function positionAt(course, time, out) {
  const next = nextVertex(course, time);
  const from = Math.max(next - 3, 0);
  const to = Math.min(next, course.length - 3);
  const share = from === to ? 0 : (time - course[from + 2]) / (course[to + 2] - course[from + 2]);
  out[0] = course[from] + share * (course[to] - course[from]);
  out[1] = course[from + 1] + share * (course[to + 1] - course[from + 1]);
}

/**
 * @param {number[][][]} areas
 * @param {Point} point
 */
export function areasHold(areas, [x, y]) {
  return areas.some((rings) => {
    let isInside = false;
    for (const ring of rings) {
      for (let i = 2; i < ring.length; i += 2) {
        if (ring[i - 1] > y === ring[i + 1] > y) continue;
        const share = (y - ring[i - 1]) / (ring[i + 1] - ring[i - 1]);
        if (x < ring[i - 2] + share * (ring[i] - ring[i - 2])) isInside = !isInside;
      }
    }
    return isInside;
  });
}

/**
 * To the nearest of the shape's points and lines.
 * @param {Shape} shape
 * @param {Point} point
 */
export function distanceTo(shape, [x, y]) {
  let least = Infinity;
  for (let i = 0; i < shape.points.length; i += 2) {
    least = Math.min(least, Math.hypot(shape.points[i] - x, shape.points[i + 1] - y));
  }
  for (const line of shape.lines) {
    for (let i = 2; i < line.length; i += 2) {
      const [dx, dy] = [line[i] - line[i - 2], line[i + 1] - line[i - 1]];
      const [px, py] = [x - line[i - 2], y - line[i - 1]];
      const share = Math.max(0, Math.min((px * dx + py * dy) / (dx * dx + dy * dy) || 0, 1));
      least = Math.min(least, Math.hypot(px - share * dx, py - share * dy));
    }
  }
  return least;
}
