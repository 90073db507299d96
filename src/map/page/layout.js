// The sheet, as the page's address has it: #layer=ID&layer=ID&view=X0,Y0,X1,Y1&panel&layer=ID...

/** @import { Box } from './protocol.js' */
/** @typedef {{layers: string[], view: Box | null}} PanelLayout */

export const MAX_PANELS = 6;
export const MAX_LAYERS = 12; // of a panel

/**
 * What cannot be read is left out.
 * @param {string} text
 * @returns {PanelLayout[]}
 */
export function parseLayout(text) {
  /** @type {PanelLayout[]} */
  const panels = [];
  for (const [name, value] of new URLSearchParams(text.replace(/^#/, ''))) {
    if (!['panel', 'layer', 'view'].includes(name)) continue;
    if (name === 'panel' || panels.length === 0) panels.push({ layers: [], view: null });
    const panel = panels[panels.length - 1];
    if (name === 'layer' && !panel.layers.includes(value) && panel.layers.length < MAX_LAYERS) {
      panel.layers.push(value);
    } else if (name === 'view') {
      const [x0, y0, x1, y1] = value.split(',').map(Number);
      if (x0 < x1 && y0 < y1 && Number.isFinite(x1 - x0 + y1 - y0)) panel.view = [x0, y0, x1, y1];
    }
  }
  return panels.slice(0, MAX_PANELS);
}

/** @param {PanelLayout[]} panels */
export function layoutText(panels) {
  /** @param {string | number} value */
  const escaped = (value) => encodeURIComponent(value).replaceAll('%3A', ':');
  return panels
    .flatMap(({ layers, view }, i) => {
      const parts = i > 0 || layers.length === 0 ? ['panel'] : [];
      parts.push(...layers.map((id) => `layer=${escaped(id)}`));
      if (view) {
        const digits = Math.max(0, Math.min(20, Math.ceil(4 - Math.log10(view[2] - view[0]))));
        parts.push(`view=${view.map((edge) => escaped(Number(edge.toFixed(digits)))).join(',')}`);
      }
      return parts;
    })
    .join('&');
}
