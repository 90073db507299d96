// Events, in words.

import { element, shortKey } from './dom.js';

/** @import { Entry } from './journal.js' */
/** @import { Sheet } from './sheet.js' */

// For an exit and an enter that have happened, and then for those that will.
const VERBS = {
  meet: ['left', 'entered', 'leaves', 'enters'],
  near: ['parted from', 'came near', 'parts from', 'comes near'],
  nearest: ['lost', 'got', 'loses', 'gets'],
};

/**
 * The row's label if the page has it, or else its key. A short number needs its table beside it.
 * @param {Sheet} sheet
 * @param {string | null} id of a layer
 * @param {string} key
 */
export function nameOf(sheet, id, key) {
  for (const { scene } of sheet.panels) {
    const store = scene.storeFor(id);
    const label = store?.looks[store.numbers.get(key) ?? -1]?.label;
    if (label) return label;
  }
  const table = sheet.atlas.layers.get(id ?? '')?.table;
  return table && /^-?\d{1,6}$/.test(key) ? `${table} ${key}` : shortKey(key);
}

/**
 * @param {Sheet} sheet
 * @param {Entry} entry
 * @returns {[a: string, verb: string, b: string]}
 */
export function wordsFor(sheet, { source, seq, enters, a, b }) {
  const { watch } = source.layer;
  const verb = VERBS[watch?.kind ?? 'meet'][Number(enters) + (seq === 0 ? 2 : 0)];
  return [nameOf(sheet, watch?.a ?? null, a), verb, nameOf(sheet, watch?.b ?? null, b)];
}

/**
 * Each name is isolated, so that one in a right-to-left script does not turn the sentence round.
 * @param {Sheet} sheet
 * @param {Entry} entry
 */
export function sentenceFor(sheet, entry) {
  const [a, verb, b] = wordsFor(sheet, entry);
  return [element('bdi', '', a), ` ${verb} `, element('bdi', '', b)];
}
