// One map of the sheet, with its own layers, pan and zoom.

import { counted, element, setText, tool } from './dom.js';
import { MAX_LAYERS } from './layout.js';
import { Legend } from './legend.js';
import { ask, reasonOf } from './link.js';
import { labelOf } from './pen.js';
import { LON_LAT } from './protocol.js';
import { Scene } from './scene.js';
import { Store } from './store.js';
import { Viewport } from './viewport.js';

/** @import { Entry } from './journal.js' */
/** @import { PanelLayout } from './layout.js' */
/** @import { Box, Layer } from './protocol.js' */
/** @import { Sheet } from './sheet.js' */

const FIT_RETRY_MS = 1500;
const PAN_REPORT_MS = 250;
const WIDE_PIXELS = 700; // a wider panel has room for its legend to stay open

export class Panel {
  node = element('section', 'panel');
  /** @type {Viewport | null} */
  view = null;
  /** @type {Box | null} what the server is asked for */
  window = null;

  #sheet;
  #ids;
  /** @type {Box | null} the view to begin with */
  #firstView;
  #firstZoom = 0;
  #legend;
  #mapNode = element('div');
  #notes = element('div', 'notes');
  #credit = element('small', 'credit');
  #tip = element('div', 'tip clipped');
  #observer = new ResizeObserver(() => this.view?.map.invalidateSize());
  #fitTimer = 0;
  #fitNote = '';

  /**
   * @param {Sheet} sheet
   * @param {PanelLayout} layout
   */
  constructor(sheet, { layers, view }) {
    this.#sheet = sheet;
    this.#ids = [...layers];
    this.#firstView = view;
    this.scene = new Scene(sheet);
    this.#legend = new Legend(sheet.atlas, (id, isOn) => this.#toggle(id, isOn));
    this.splitter = tool('split', 'Add a panel', () => sheet.split(this));
    this.closer = tool('close', 'Close this panel', () => sheet.close(this));
    const zooms = [
      tool('plus', 'Zoom in', () => this.#zoomBy(1)),
      tool('minus', 'Zoom out', () => this.#zoomBy(-1)),
    ];
    for (const button of zooms) button.classList.add('zoom');
    const tools = element(
      'div',
      'tools',
      this.closer,
      ...zooms,
      tool('fit', 'Show all', () => this.#fit()),
      this.splitter,
    );
    this.#tip.hidden = true;
    this.node.append(
      this.#mapNode,
      this.scene.back,
      this.scene.front,
      this.#credit,
      this.#notes,
      this.#tip,
      tools,
      this.#legend.node,
    );
    this.#observer.observe(this.node);
  }

  /** @returns {PanelLayout} */
  get layout() {
    return { layers: this.#ids, view: this.view?.isPlaced ? this.view.box() : this.#firstView };
  }

  /** Follows a change of the panel's layers, or of those that the server has. */
  refresh() {
    const { atlas, hello } = this.#sheet;
    const layers = this.#layers();
    const frame =
      this.view && layers.length === 0
        ? this.view.frame
        : atlas.frameOf(layers, Boolean(hello?.tiles));
    if (!this.view) this.#legend.node.open = this.node.clientWidth > WIDE_PIXELS;
    const view = this.view?.frame === frame ? this.view : this.#newView(frame);
    this.scene.stores = layers.map((layer) => {
      const kept = this.scene.stores.find(
        (store) => store.layer.id === layer.id && store.frame === frame,
      );
      return Object.assign(kept ?? new Store(this.#sheet.newSlot(), layer, frame), { layer });
    });
    this.#legend.list(layers);
    if (!view.isPlaced) this.#fit();
  }

  dispose() {
    clearTimeout(this.#fitTimer);
    this.#observer.disconnect();
    this.view?.map.remove();
    this.view = null;
    this.node.remove();
  }

  /** @param {number} time */
  paint(time) {
    if (this.view?.isPlaced) this.scene.paint(this.view, time);
  }

  /** Brings the texts up to date. */
  report() {
    const { atlas, clock, hello, journal } = this.#sheet;
    const notes = this.#ids
      .filter((id) => !atlas.layers.has(id))
      .map((id) => `${id} is not there, or the role may not read it.`);
    if (atlas.layers.size === 0)
      notes.push('This role can read no table or view with a geometry here.');
    else if (this.#ids.length === 0) notes.push('Add a layer to this panel.');
    else if (!this.view?.isPlaced) notes.push(this.#fitNote);
    if (!clock.isLive && this.scene.stores.some((store) => store.answeredAt > clock.time)) {
      notes.push('Some of these layers had not been received at this time.');
    }
    for (const { layer, problem, density } of this.scene.stores) {
      for (const text of new Set([
        problem,
        layer.watch?.problem,
        journal.sources.get(layer.id)?.problem,
      ])) {
        if (text) notes.push(`${layer.title}: ${text}`);
      }
      if (!density || !hello) continue;
      const [number, limit, what] =
        density.rows > hello.maxRows
          ? [density.rows, hello.maxRows, 'rows']
          : [density.vertices, hello.maxVertices, 'vertices'];
      notes.push(
        `${layer.title} is shown as density: ${counted(number)} ${what} here, and the limit is ${counted(limit)}. Zoom in to see each.`,
      );
    }
    if (this.#notes.textContent !== notes.join('')) {
      this.#notes.replaceChildren(...notes.filter(Boolean).map((note) => element('p', '', note)));
    }
    this.#legend.count(this.scene.stores);
    setText(this.#credit, hello?.tiles && this.view?.frame === LON_LAT ? hello.attribution : '');
  }

  /** @param {Box} box */
  show(box) {
    if (this.node.clientWidth <= WIDE_PIXELS) this.#legend.node.open = false;
    this.view?.map.invalidateSize();
    if (this.view) this.#place(this.view, box, 0);
  }

  /** @param {Entry} entry */
  goTo({ place, frame }) {
    if (!place || !this.view?.isPlaced || this.view.frame !== frame) return;
    const { map } = this.view;
    map.flyTo([place[1], place[0]], Math.max(map.getZoom(), this.#firstZoom + 1), {
      duration: 0.6,
    });
  }

  /** @returns {Layer[]} */
  #layers() {
    return this.#ids.flatMap((id) => this.#sheet.atlas.layers.get(id) ?? []);
  }

  /**
   * A watch brings its two tables along.
   * @param {string} id
   * @param {boolean} isOn
   */
  #toggle(id, isOn) {
    const watch = this.#sheet.atlas.layers.get(id)?.watch;
    const sides = [watch?.a, watch?.b].flatMap((side) =>
      side && !this.scene.storeFor(side) ? [side] : [],
    );
    const kept = this.#layers()
      .map((layer) => layer.id)
      .filter((other) => other !== id);
    this.#ids = isOn ? [...new Set([...kept, id, ...sides])].slice(0, MAX_LAYERS) : kept;
    this.refresh();
    this.#sheet.changed();
  }

  /** @param {number} frame */
  #newView(frame) {
    if (this.view?.isPlaced) this.#firstView = null;
    this.view?.map.remove();
    this.window = null;
    const node = element('div', 'map');
    this.#mapNode.replaceWith(node);
    this.#mapNode = node;
    const view = new Viewport(node, frame, this.#sheet.hello?.tiles ?? '');
    this.view = view;
    if (this.#firstView) this.#place(view, this.#firstView, 0);
    view.map.on(
      'move',
      L.Util.throttle(() => this.#moved(view, false), PAN_REPORT_MS, null),
    );
    view.map.on('moveend', () => this.#moved(view, true));
    view.map.on('movestart mouseout', () => (this.#tip.hidden = true));
    view.map.on('mousemove', (event) => this.#point(view, event.containerPoint));
    view.map.on('click', ({ containerPoint: { x, y } }) => {
      const found = this.scene.pick(view.pointAt(x, y), view.scale);
      this.#sheet.choose(
        found && { layer: found.store.layer.id, key: found.store.keys[found.row], entry: null },
      );
    });
    return view;
  }

  /**
   * @param {Viewport} view
   * @param {Box} box
   * @param {number} padding
   */
  #place(view, box, padding) {
    const legend = this.#legend.node;
    view.fit(
      box,
      padding,
      padding > 0 && legend.open && this.node.clientWidth > WIDE_PIXELS
        ? 0.85 * legend.offsetWidth
        : 0,
    );
    this.#firstZoom = view.map.getZoom();
    this.window = view.window(null);
  }

  /**
   * @param {Viewport} view
   * @param {boolean} hasEnded
   */
  #moved(view, hasEnded) {
    if (view !== this.view || !view.isPlaced) return;
    const window = view.window(this.window);
    if (window === this.window && !hasEnded) return;
    this.window = window;
    this.#sheet.changed();
  }

  /** @param {number} levels */
  #zoomBy(levels) {
    const map = this.view?.isPlaced ? this.view.map : null;
    map?.flyTo(
      map.getCenter(),
      Math.max(map.getMinZoom(), Math.min(map.getZoom() + levels, map.getMaxZoom())),
      { duration: 0.25 },
    );
  }

  /**
   * Names the row under the pointer.
   * @param {Viewport} view
   * @param {L.Point} at
   */
  #point(view, { x, y }) {
    const found = document.body.classList.contains('leaflet-dragging')
      ? null
      : this.scene.pick(view.pointAt(x, y), view.scale);
    this.#mapNode.classList.toggle('over', found !== null);
    this.#tip.hidden = found === null;
    if (!found) return;
    setText(this.#tip, `${found.store.layer.title} ${labelOf(found.store, found.row)}`);
    this.#tip.style.left = `${Math.min(x + 12, view.width - this.#tip.offsetWidth)}px`;
    this.#tip.style.top = `${Math.min(y + 16, view.height - this.#tip.offsetHeight)}px`;
  }

  /** Brings the layers' rows into view. A new panel waits until there is a row. */
  async #fit() {
    clearTimeout(this.#fitTimer);
    const { view } = this;
    const layers = new Set(
      this.#layers().map((layer) => this.#sheet.atlas.layers.get(layer.watch?.a ?? '') ?? layer),
    );
    if (!view) return;
    let note = 'These layers have no rows yet.';
    const boxes = await Promise.all(
      [...layers].map(async (layer) => {
        try {
          const box = /** @type {Box | null} */ (
            await ask('extent', [
              ['layer', layer.id],
              ['frame', `${view.frame}`],
            ])
          );
          return box ? [{ box, isLively: this.#sheet.atlas.isLively(layer) }] : [];
        } catch (error) {
          note = `${layer.title}: ${reasonOf(error)}`;
          return [];
        }
      }),
    );
    if (view !== this.view) return;
    const box = boxToShow(boxes.flat());
    if (box) {
      this.#place(view, box, 0.02);
      this.#sheet.changed();
    } else if (!view.isPlaced) {
      this.#fitNote = note;
      clearTimeout(this.#fitTimer);
      this.#fitTimer = setTimeout(() => this.#fit(), FIT_RETRY_MS);
    }
  }
}

/**
 * Around all layers, unless the objects would be lost in it: ships among the countries of the world.
 * @param {{box: Box, isLively: boolean}[]} extents
 */
function boxToShow(extents) {
  /** @param {{box: Box}[]} some @returns {Box} */
  const around = (some) => {
    /** @param {number} i */
    const edges = (i) => some.map(({ box }) => box[i]);
    return [
      Math.min(...edges(0)),
      Math.min(...edges(1)),
      Math.max(...edges(2)),
      Math.max(...edges(3)),
    ];
  };
  /** @param {Box} box */
  const size = (box) => Math.max(box[2] - box[0], box[3] - box[1]);
  const all = around(extents);
  const objects = around(extents.filter(({ isLively }) => isLively));
  return extents.length === 0
    ? null
    : size(objects) > 0 && size(all) > 8 * size(objects)
      ? objects
      : all;
}
