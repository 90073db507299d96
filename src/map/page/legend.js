// A panel's list of layers, where they are switched on and off.

import { counted, element, setText } from './dom.js';
import { MAX_LAYERS } from './layout.js';

/** @import { Atlas } from './atlas.js' */
/** @import { Layer } from './protocol.js' */
/** @import { Store } from './store.js' */

export class Legend {
  #shown = element('ul');
  #others = element('ul');
  #offer = element('summary');
  #more = element('details', '', this.#offer, this.#others);
  node = element('details', 'legend', element('summary', '', 'Layers'), this.#shown, this.#more);
  /** @type {Map<string, HTMLElement>} */
  #counts = new Map();
  #atlas;
  #toggle;

  /**
   * @param {Atlas} atlas
   * @param {(id: string, isOn: boolean) => void} toggle
   */
  constructor(atlas, toggle) {
    this.#atlas = atlas;
    this.#toggle = toggle;
  }

  /** @param {Layer[]} shown */
  list(shown) {
    const focused = this.node.querySelector('input:focus')?.getAttribute('value');
    const others = [...this.#atlas.layers.values()].filter((layer) => !shown.includes(layer));
    const isFull = shown.length >= MAX_LAYERS;
    this.#counts.clear();
    this.#shown.replaceChildren(...shown.map((layer) => this.#item(layer, true, false)));
    this.#others.replaceChildren(...others.map((layer) => this.#item(layer, false, isFull)));
    this.#more.hidden = others.length === 0;
    if (shown.length === 0) this.#more.open = true;
    setText(this.#offer, isFull ? `A panel holds ${MAX_LAYERS} layers` : 'Add a layer');
    for (const input of this.node.querySelectorAll('input')) {
      if (input.value === focused) input.focus({ preventScroll: true });
    }
  }

  /** @param {Store[]} stores */
  count(stores) {
    for (const store of stores) {
      const node = this.#counts.get(store.layer.id);
      const text =
        store.answeredAt < Infinity
          ? counted(store.density?.rows ?? store.count)
          : store.problem
            ? '!'
            : '…';
      if (node) setText(node, text);
    }
  }

  /**
   * @param {Layer} layer
   * @param {boolean} isOn
   * @param {boolean} isDisabled
   */
  #item(layer, isOn, isDisabled) {
    const box = element('input', layer.watch ? 'watch' : layer.form);
    Object.assign(box, { type: 'checkbox', value: layer.id, checked: isOn, disabled: isDisabled });
    box.style.setProperty('--colour', this.#atlas.colourOf(layer));
    box.onchange = () => this.#toggle(layer.id, box.checked);
    const count = element('small', 'count');
    this.#counts.set(layer.id, count);
    const label = element(
      'label',
      '',
      box,
      element('bdi', 'clipped', layer.title),
      element('small', '', this.#atlas.detailOf(layer)),
      count,
    );
    label.title = layer.watch ? `Pairs ${layer.watch.rule}` : layer.id;
    return element('li', '', label);
  }
}
