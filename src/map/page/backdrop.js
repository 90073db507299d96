// The grid of coordinates behind a panel's layers, and its scale bar.

import { counted } from './dom.js';
import { LON_LAT } from './protocol.js';
import { frameY, planeY } from './shapes.js';

/** @import { Viewport } from './viewport.js' */

export const FONT = '11px system-ui, "Liberation Sans", sans-serif';
const METRES_PER_DEGREE = 111_195;

/**
 * The largest of 1, 2, 5, 10, 20... that is at most `limit`.
 * @param {number} limit
 */
function roundBelow(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * (limit >= 5 * power ? 5 : limit >= 2 * power ? 2 : 1);
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Viewport} view
 */
export function paintGrid(context, view) {
  const isGlobe = view.frame === LON_LAT;
  const step = Math.min(
    roundBelow(Math.min(220, view.width / 2) / view.scale),
    isGlobe ? 45 : Infinity,
  );
  const digits = Math.max(0, Math.min(20, -Math.floor(Math.log10(step))));
  /** @param {number} value @param {string} sides for what is below and above 0 */
  const label = (value, sides) =>
    isGlobe
      ? `${Math.abs(value).toFixed(digits)}°${value === 0 ? '' : sides[Number(value > 0)]}`
      : value.toFixed(digits);
  /** @param {number} from @param {number} to @param {number} limit on the globe */
  const between = (from, to, limit) => {
    const first = Math.ceil(from / step);
    const values = Array.from(
      { length: Math.min(to / step - first + 1, 200) },
      (_, i) => (first + i) * step,
    );
    return isGlobe ? values.filter((value) => Math.abs(value) <= limit) : values;
  };

  const [x0, y0, x1, y1] = view.box();
  context.font = FONT;
  context.textAlign = 'left';
  context.textBaseline = 'alphabetic';
  for (const x of between(x0, x1, 180)) {
    const across = Math.round(view.across(x));
    context.fillStyle = '#141d2b';
    context.fillRect(across, 0, 1, view.height);
    context.fillStyle = '#55657e';
    if (across > 50 && across < view.width - 190)
      context.fillText(label(x, 'WE'), across + 5, view.height - 7);
  }
  for (const y of between(y0, y1, 85)) {
    const down = Math.round(view.down(planeY(view.frame, y)));
    context.fillStyle = '#141d2b';
    context.fillRect(0, down, view.width, 1);
    context.fillStyle = '#55657e';
    if (down > 60 && down < view.height - 20) context.fillText(label(y, 'SN'), 7, down - 5);
  }
}

/**
 * In metres at the middle of a globe, and else in the frame's units.
 * @param {CanvasRenderingContext2D} context
 * @param {Viewport} view
 */
export function paintScale(context, view) {
  const isGlobe = view.frame === LON_LAT;
  const latitude = frameY(view.frame, view.pointAt(0, view.height / 2)[1]);
  const perPixel =
    (isGlobe ? METRES_PER_DEGREE * Math.cos((latitude * Math.PI) / 180) : 1) / view.scale;
  const length = roundBelow(110 * perPixel);
  const pixels = length / perPixel;
  const number = length < 1 ? length.toPrecision(1) : counted(length);
  const text = !isGlobe
    ? `${number} units${view.frame ? ` of SRID ${view.frame}` : ''}`
    : length >= 1000
      ? `${counted(length / 1000)} km`
      : `${number} m`;
  context.font = FONT;
  context.textAlign = 'right';
  context.textBaseline = 'alphabetic';
  context.fillStyle = '#0b111bcc';
  const width = Math.max(pixels, context.measureText(text).width) + 18;
  context.fillRect(view.width - width, view.height - 29, width, 29);
  context.fillStyle = '#8e9db5';
  context.fillRect(view.width - 12 - pixels, view.height - 10, pixels, 2);
  context.fillText(text, view.width - 12, view.height - 15);
}
