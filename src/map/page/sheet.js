// The panels, and what they share: the stream, the clock, the events and the chosen row.

import { Atlas } from './atlas.js';
import { Clock } from './clock.js';
import { Journal } from './journal.js';
import { layoutText, MAX_PANELS, parseLayout } from './layout.js';
import { Link } from './link.js';
import { Panel } from './panel.js';

/** @import { Entry } from './journal.js' */
/** @import { PanelLayout } from './layout.js' */
/** @import { Catalog, Hello, Layer } from './protocol.js' */
/** @typedef {{layer: string | null, key: string, entry: Entry | null}} Choice a row, and the event that led to it */

// How far the page can go back.
const HISTORY_SECONDS = 15 * 60;
const HISTORY_BYTES = 150e6;
const OPENING_SECONDS = 2;
const ADDRESS_DELAY_MS = 300; // browsers limit how often it may change

export class Sheet {
  atlas = new Atlas();
  clock = new Clock();
  journal = new Journal();
  /** @type {Panel[]} */
  panels = [];
  /** @type {Hello | null} */
  hello = null;
  /** @type {(Choice & {serial: number}) | null} */
  choice = null;
  database = '';
  /** Why the server cannot read the database; normally empty. */
  outage = '';

  #node;
  #serial = 0;
  #addressTimer = 0;

  /** @param {HTMLElement} node */
  constructor(node) {
    this.#node = node;
    const { clock, journal } = this;
    this.link = new Link(
      {
        hello: (hello) => {
          this.hello = hello;
          clock.reconnected();
          for (const store of this.stores()) store.expectAll();
          for (const source of journal.sources.values()) source.problem = '';
        },
        tick: ({ now, outage }) => {
          clock.tick(now);
          this.outage = outage;
          this.#forgetOld();
        },
        catalog: (catalog) => this.#load(catalog),
        rows: (rows) => {
          const { now } = clock;
          const store = this.#storeAt(rows.slot);
          store?.receive(rows, now);
          // The replay begins when the first sheet is whole.
          if (store?.answeredAt === now && now - clock.start < OPENING_SECONDS) clock.start = now;
        },
        events: (events) => journal.receiveEvents(events, clock.now),
        forecast: (forecast) => journal.receiveForecast(forecast, clock.now, clock.start),
        problem: ({ slot, text }) => {
          const sufferer = this.#storeAt(slot) ?? journal.sourceAt(slot);
          if (sufferer) sufferer.problem = text;
        },
      },
      () => this.#wishes(),
    );
    window.addEventListener('hashchange', () => this.panels.length > 0 && this.#open());
  }

  newSlot() {
    return ++this.#serial;
  }

  stores() {
    return this.panels.flatMap((panel) => panel.scene.stores);
  }

  /** @param {Choice | null} choice */
  choose(choice) {
    this.choice = choice && { ...choice, serial: ++this.#serial };
  }

  /**
   * Goes to the place of an event, in the first panel that has its watch, and chooses its `a`.
   * @param {Entry} entry
   */
  visit(entry) {
    const { id, watch } = entry.source.layer;
    this.panels.find((panel) => panel.scene.storeFor(id))?.goTo(entry);
    this.choose({ layer: watch?.a ?? null, key: entry.a, entry });
  }

  /**
   * Adds a copy of the panel. Those that give up room for it go on showing the same area.
   * @param {Panel} panel
   */
  split(panel) {
    const views = this.panels.map((each) => each.layout.view);
    this.#add([panel.layout]);
    views.forEach((view, i) => view && this.panels[i].show(view));
  }

  /** @param {Panel} panel */
  close(panel) {
    panel.dispose();
    this.panels = this.panels.filter((other) => other !== panel);
    this.changed();
  }

  /** Tells the server, and the address, of a change to the panels, their layers or their views. */
  changed() {
    /** @type {Map<string, {layer: Layer, frame: number}>} */
    const watches = new Map();
    for (const { layer, frame } of this.stores()) {
      if (layer.watch && !watches.has(layer.id)) watches.set(layer.id, { layer, frame });
    }
    this.journal.follow(watches, () => this.newSlot());
    for (const panel of this.panels) {
      panel.closer.hidden = this.panels.length === 1;
      panel.splitter.disabled = this.panels.length === MAX_PANELS;
    }
    this.link.look();
    clearTimeout(this.#addressTimer);
    this.#addressTimer = setTimeout(() => {
      // An empty database is not remembered, so that a reload shows what has been made since.
      if (this.atlas.layers.size === 0) return;
      history.replaceState(null, '', `#${layoutText(this.panels.map((panel) => panel.layout))}`);
    }, ADDRESS_DELAY_MS);
  }

  /** @param {Catalog} catalog */
  #load(catalog) {
    const wasEmpty = this.atlas.layers.size === 0;
    this.database = catalog.database;
    this.atlas.load(catalog);
    if (wasEmpty) return this.#open();
    for (const panel of this.panels) panel.refresh();
    return this.changed();
  }

  #open() {
    for (const panel of this.panels.splice(0)) panel.dispose();
    const layouts = [location.hash, this.hello?.layout ?? '']
      .map(parseLayout)
      .find((found) => found.length > 0);
    this.#add(layouts ?? [{ layers: this.atlas.firstLayers(), view: null }]);
  }

  /** @param {PanelLayout[]} layouts */
  #add(layouts) {
    const added = layouts.map((layout) => new Panel(this, layout));
    this.panels.push(...added);
    this.#node.append(...added.map((panel) => panel.node));
    for (const panel of added) panel.refresh();
    this.changed();
  }

  /** @param {number} slot */
  #storeAt(slot) {
    return this.stores().find((store) => store.slot === slot);
  }

  #wishes() {
    const rows = this.panels.flatMap(({ window, scene }) =>
      window
        ? scene.stores.map(({ slot, frame, layer }) => [
            'rows',
            [slot, frame, ...window, layer.id].join(),
          ])
        : [],
    );
    const events = [...this.journal.sources.values()].map(({ slot, frame, cursor, layer }) => [
      'events',
      [slot, frame, cursor, layer.id].join(),
    ]);
    return [...rows, ...events];
  }

  #forgetOld() {
    const { clock } = this;
    const stores = this.stores();
    clock.start = Math.max(clock.start, clock.now - HISTORY_SECONDS);
    while (stores.length > 0) {
      const oldest = stores.reduce((one, other) => (other.oldest < one.oldest ? other : one));
      const bytes = stores.reduce((sum, store) => sum + store.bytes, 0);
      if (oldest.oldest > clock.start && bytes <= HISTORY_BYTES) return;
      clock.start = Math.max(clock.start, oldest.oldest);
      oldest.forgetOldest();
    }
  }
}
