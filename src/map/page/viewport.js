// What part of the plane a panel shows. Leaflet pans, zooms and lays the tiles; the rows are drawn
// on canvases above it.

import { LON_LAT } from './protocol.js';
import { frameY, planeY } from './shapes.js';

/** @import { Box, Point } from './protocol.js' */

const TILE = 256;
const MARGIN = 0.1; // of the view, on each side, that is asked for too
const FARTHEST = 1e30; // the server refuses a window beyond it, and with that all other wishes

/** @param {Box} outer @param {Box} inner */
const holds = (outer, inner) =>
  outer[0] <= inner[0] && outer[1] <= inner[1] && inner[2] <= outer[2] && inner[3] <= outer[3];

export class Viewport {
  // A point of the plane is at the pixel (left + x * scale, top - y * scale).
  scale = 1;
  left = 0;
  top = 0;
  width = 0;
  height = 0;
  isPlaced = false;

  /**
   * @param {HTMLElement} node
   * @param {number} frame
   * @param {string} tiles
   */
  constructor(node, frame, tiles) {
    this.frame = frame;
    const isGlobe = frame === LON_LAT;
    this.map = L.map(node, {
      crs: isGlobe ? L.CRS.EPSG3857 : L.CRS.Simple,
      minZoom: isGlobe ? 0 : -40,
      maxZoom: isGlobe ? 24 : 30,
      zoomSnap: 0,
      wheelPxPerZoomLevel: 110,
      wheelDebounceTime: 10,
      zoomAnimation: false, // it scales the tiles by CSS, which the canvases could not follow
      zoomControl: false,
      attributionControl: false,
      trackResize: false,
      tap: false,
    });
    if (isGlobe && tiles)
      L.tileLayer(tiles, { maxNativeZoom: 19, maxZoom: 24, noWrap: true }).addTo(this.map);
  }

  /** Takes the numbers above from Leaflet. Returns a text that changes when they do. */
  update() {
    const { x: width, y: height } = this.map.getSize();
    const corner = this.map.containerPointToLayerPoint([0, 0]).add(this.map.getPixelOrigin());
    const zoom = 2 ** this.map.getZoom();
    const middle = this.frame === LON_LAT ? (TILE * zoom) / 2 : 0;
    this.scale = this.frame === LON_LAT ? middle / 180 : zoom;
    this.left = middle - corner.x;
    this.top = middle - corner.y;
    this.width = width;
    this.height = height;
    return [this.scale, this.left, this.top, width, height, window.devicePixelRatio].join();
  }

  /** @param {number} x */
  across(x) {
    return this.left + x * this.scale;
  }

  /** @param {number} y */
  down(y) {
    return this.top - y * this.scale;
  }

  /**
   * @param {number} across
   * @param {number} down
   * @returns {Point}
   */
  pointAt(across, down) {
    return [(across - this.left) / this.scale, (this.top - down) / this.scale];
  }

  /**
   * The view, in the frame's coordinates.
   * @returns {Box}
   */
  box() {
    this.update();
    const [x0, y0] = this.pointAt(0, this.height);
    const [x1, y1] = this.pointAt(this.width, 0);
    return [x0, frameY(this.frame, y0), x1, frameY(this.frame, y1)];
  }

  /**
   * @param {Box} box in the frame's coordinates
   * @param {number} padding as a share of the panel
   * @param {number} covered pixels at the left to keep clear of
   */
  fit([x0, y0, x1, y1], padding, covered) {
    const size = this.map.getSize();
    const [bottom, top] = [planeY(this.frame, y0), planeY(this.frame, y1)];
    const scale =
      (1 - 2 * padding) *
      Math.min(Math.max(size.x - covered, 1) / (x1 - x0), Math.max(size.y, 1) / (top - bottom));
    const isGlobe = this.frame === LON_LAT;
    // A lone point has no size to go by.
    const zoom = Number.isFinite(scale)
      ? Math.log2(isGlobe ? (scale * 360) / TILE : scale)
      : isGlobe
        ? 14
        : 0;
    this.map.setView(
      [frameY(this.frame, (bottom + top) / 2), (x0 + x1 - covered / scale) / 2],
      zoom,
      {
        animate: false,
      },
    );
    this.isPlaced = true;
  }

  /**
   * The window to ask the server for: `last` if that still fits. Its edges lie on a coarse grid, so
   * that a small pan needs no other, and viewers of about the same place get the same. There is
   * none where the numbers are too large to give one.
   * @param {Box | null} last
   * @returns {Box | null}
   */
  window(last) {
    const view = this.box();
    const [width, height] = [view[2] - view[0], view[3] - view[1]];
    if (last && holds(last, view) && last[2] - last[0] < 1.7 * width) return last;
    const step = 2 ** Math.floor(Math.log2(Math.max(width, height, 1e-12) / 16));
    /** @param {number} edge */
    const below = (edge) => step * Math.ceil(edge / step - 1);
    const [wider, higher] = [MARGIN * width, MARGIN * height];
    /** @type {Box} */
    const box = [
      below(view[0] - wider),
      below(view[1] - higher),
      -below(-view[2] - wider),
      -below(-view[3] - higher),
    ];
    const isNear = box.every((edge) => Math.abs(edge) <= FARTHEST);
    return isNear && box[0] < box[2] && box[1] < box[3] ? box : null;
  }
}
