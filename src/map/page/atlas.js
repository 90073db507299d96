// The layers that the server offers, with what the page makes of them: colours, names and order.

import { MAX_LAYERS } from './layout.js';
import { LON_LAT } from './protocol.js';

/** @import { Catalog, Layer } from './protocol.js' */

const VIVID = ['#4fd8f0', '#ffd84d', '#ff8ad4', '#8f9cff', '#b6e86a', '#ffab70', '#e3eaf5'];
const MUTED = ['#7f9cc9', '#8fa8bd', '#a393c9', '#79aaa6', '#b8a383'];
const LIGHTS = {
  meet: ['#4ade95', '#c8f560', '#5eead4'],
  near: ['#ff7a66', '#ffa94d', '#ff6b9d'],
  nearest: ['#e69cff', '#9cb8ff', '#ffd1a8'],
};

export class Atlas {
  /** @type {Map<string, Layer>} */
  layers = new Map();
  /** @type {Map<string, string>} a layer keeps its colour for as long as the page is open */
  #colours = new Map();
  /** @type {Map<string[], number>} */
  #used = new Map();
  /** @type {Set<string>} the tables that are the side `a` of a watch */
  #watched = new Set();

  /** @param {Catalog} catalog */
  load(catalog) {
    this.layers = new Map(catalog.layers.map((layer) => [layer.id, layer]));
    this.#watched = new Set(
      catalog.layers.flatMap(({ watch }) => this.layers.get(watch?.a ?? '')?.table ?? []),
    );
    /** @param {Layer} layer */
    const rank = (layer) =>
      Number(layer.form !== 'course') +
      Number(!this.#watched.has(layer.table)) +
      Number(layer.form === 'line') +
      4 * Number(!layer.first);
    for (const layer of [...catalog.layers].sort((one, other) => rank(one) - rank(other))) {
      if (this.#colours.has(layer.table || layer.id)) continue;
      const palette = layer.watch
        ? LIGHTS[layer.watch.kind]
        : this.isLively(layer) || layer.kind === 'cells'
          ? VIVID
          : MUTED;
      const used = this.#used.get(palette) ?? 0;
      this.#used.set(palette, used + 1);
      this.#colours.set(layer.table || layer.id, palette[used % palette.length]);
    }
  }

  /** @param {Layer} layer */
  colourOf(layer) {
    return this.#colours.get(layer.table || layer.id) ?? VIVID[0];
  }

  /**
   * Whether it holds objects, as opposed to the ground that they move on.
   * @param {Layer} layer
   */
  isLively(layer) {
    return layer.form === 'point' || layer.form === 'course' || this.#watched.has(layer.table);
  }

  /**
   * What tells a layer from others of the same title.
   * @param {Layer} layer
   */
  detailOf(layer) {
    const hasTwin = [...this.layers.values()].some(
      (other) => other !== layer && other.title === layer.title && other.kind === layer.kind,
    );
    const kind = ['watch', 'cells', 'view'].includes(layer.kind) ? layer.kind : '';
    return [kind, hasTwin ? layer.column : ''].join(' ').trim();
  }

  /**
   * The frame for these layers. With a base map, all that has a place on the earth is drawn there.
   * @param {Layer[]} layers
   * @param {boolean} hasTiles
   */
  frameOf(layers, hasTiles) {
    const frames = layers.map((layer) => layer.frame).filter((frame) => frame !== 0);
    return frames.includes(LON_LAT) || (hasTiles && frames.length > 0) ? LON_LAT : (frames[0] ?? 0);
  }

  /** The layers of the first sheet: watches with their tables first, and nothing of plain x and y
   * among things on the earth, or the other way round. */
  firstLayers() {
    const first = [...this.layers.values()].filter((layer) => layer.first);
    /** @param {string | null} id */
    const shownFor = (id) =>
      first.filter((layer) => layer.table && layer.table === this.layers.get(id ?? '')?.table);
    const watches = first.flatMap((layer) =>
      layer.watch ? [...shownFor(layer.watch.a), ...shownFor(layer.watch.b), layer] : [],
    );
    const all = [...new Set([...watches, ...first])];
    const isPlain = all.filter((layer) => layer.frame === 0).length > all.length / 2;
    return all
      .filter((layer) => (layer.frame === 0) === isPlain)
      .slice(0, MAX_LAYERS)
      .map((layer) => layer.id);
  }
}
