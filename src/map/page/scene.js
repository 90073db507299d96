// Paints a panel, on two canvases. The one behind has what seldom changes, and is left alone while
// the view stays; the one in front is painted for each frame in which something moves.

import { paintGrid, paintScale } from './backdrop.js';
import { cleared, element } from './dom.js';
import { Dots } from './dots.js';
import { countUntil } from './journal.js';
import { FLASH_SECONDS, paintChoice, paintFlash, paintPairs, paintPlace } from './lights.js';
import { Pen } from './pen.js';
import { LON_LAT } from './protocol.js';
import { areasHold, distanceTo } from './shapes.js';

/** @import { Sides } from './lights.js' */
/** @import { Layer, Point } from './protocol.js' */
/** @import { Sheet } from './sheet.js' */
/** @import { Store } from './store.js' */
/** @import { Viewport } from './viewport.js' */

const RESTLESS_SECONDS = 4; // for which a layer whose shapes have moved stays in front
const MAX_FLASHES = 100;
const REACH_PIXELS = 12; // of a click

export class Scene {
  back = element('canvas');
  front = element('canvas');
  /** @type {Store[]} */
  stores = [];
  #sheet;
  #dots = new Dots();
  #backKey = '';
  #frontKey = '';

  /** @param {Sheet} sheet */
  constructor(sheet) {
    this.#sheet = sheet;
  }

  /**
   * The store of that layer, or else of another with the same table.
   * @param {string | null} id
   */
  storeFor(id) {
    const table = this.#sheet.atlas.layers.get(id ?? '')?.table;
    return (
      this.stores.find(({ layer }) => layer.id === id) ??
      this.stores.find(({ layer }) => table && layer.table === table)
    );
  }

  /**
   * @param {Viewport} view
   * @param {number} time
   */
  paint(view, time) {
    const { atlas, journal, choice, hello } = this.#sheet;
    const viewKey = view.update();
    for (const store of this.stores) store.seek(time);
    const plain = this.stores.filter(({ layer }) => !layer.watch);
    const restless = plain.filter((store) => Math.abs(time - store.movedAt) < RESTLESS_SECONDS);
    const calm = plain.filter((store) => !restless.includes(store));
    /** @param {Store[]} stores */
    const keyOf = (stores) =>
      [viewKey, ...stores.map((store) => `${store.slot}.${store.version}`)].join();
    /** @param {Pen} pen @param {Store[]} stores */
    const paintShapes = (pen, stores) => {
      for (const store of stores)
        pen.shapes(store, atlas.colourOf(store.layer), atlas.isLively(store.layer));
    };

    const dense = this.stores.filter((store) => store.density);
    const withShapes = calm.filter((store) => store.shapeCount > 0);
    const backKey = keyOf([...withShapes, ...dense]);
    if (backKey !== this.#backKey) {
      this.#backKey = backKey;
      const pen = new Pen(cleared(this.back, view.width, view.height), view, this.#dots, time);
      if (!hello?.tiles || view.frame !== LON_LAT) paintGrid(pen.context, view);
      paintShapes(pen, withShapes);
      for (const { density, layer } of dense)
        if (density) pen.density(density, atlas.colourOf(layer));
      pen.labels();
    }

    const end = countUntil(journal.events, time);
    const flashes = journal.events.slice(
      Math.max(countUntil(journal.events, time - FLASH_SECONDS), end - MAX_FLASHES),
      end,
    );
    const isMoving = flashes.length > 0 || this.stores.some((store) => store.isMoving);
    const frontKey = [
      keyOf(this.stores),
      restless.length,
      choice?.serial,
      isMoving ? time : '',
    ].join();
    if (frontKey === this.#frontKey) return;
    this.#frontKey = frontKey;
    this.#dots.resize(view.width, view.height);
    const pen = new Pen(cleared(this.front, view.width, view.height), view, this.#dots, time);
    paintShapes(
      pen,
      restless.filter((store) => store.shapeCount > 0),
    );
    for (const store of plain) {
      if (store.count > store.shapeCount) pen.marks(store, atlas.colourOf(store.layer));
    }
    for (const store of this.stores.filter(({ layer }) => layer.watch)) {
      const sides = this.#sidesOf(store.layer);
      const colour = atlas.colourOf(store.layer);
      paintPairs(pen, store, sides, colour);
      for (const entry of flashes) {
        if (entry.source.layer.id === store.layer.id) paintFlash(pen, entry, sides, colour);
      }
    }
    const store = this.storeFor(choice?.layer ?? null);
    const row = store?.find(choice?.key ?? '');
    if (store && row !== undefined) paintChoice(pen, store, row);
    if (choice?.entry) paintPlace(pen, choice.entry);
    pen.labels();
    paintScale(pen.context, view);
  }

  /**
   * The row at a point of the plane: the nearest object, or else a line, or else the smallest area.
   * @param {Point} point
   * @param {number} scale pixels for a unit
   */
  pick(point, scale) {
    const reach = REACH_PIXELS / scale;
    /** @type {{store: Store, row: number} | null} */
    let best = null;
    let bestRank = Infinity;
    let bestMeasure = Infinity;
    for (const store of this.stores.filter(({ layer }) => !layer.watch)) {
      /** @param {number} row @param {number} rank @param {number} measure */
      const consider = (row, rank, measure) => {
        if (rank > bestRank || (rank === bestRank && measure > bestMeasure)) return;
        [best, bestRank, bestMeasure] = [{ store, row }, rank, measure];
      };
      store.shapes.forEach((shape, row) => {
        if (!shape || shape.course) {
          const distance = Math.hypot(
            store.shown[2 * row] - point[0],
            store.shown[2 * row + 1] - point[1],
          );
          if (distance < reach) consider(row, 0, distance);
          return;
        }
        const [x0, y0, x1, y1] = shape.box;
        if (Math.max(x0 - point[0], point[0] - x1, y0 - point[1], point[1] - y1) > reach) return;
        const distance = distanceTo(shape, point);
        if (distance < reach / 3) consider(row, 1, distance);
        else if (Math.max(x1 - x0, y1 - y0) < reach || areasHold(shape.areas, point))
          consider(row, 2, (x1 - x0) * (y1 - y0));
      });
    }
    return /** @type {{store: Store, row: number} | null} */ (best);
  }

  /**
   * @param {Layer} layer
   * @returns {Sides}
   */
  #sidesOf({ watch }) {
    return [this.storeFor(watch?.a ?? null), this.storeFor(watch?.b ?? null)];
  }
}
