// Builds the page's elements. A string always becomes a text node, never markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function element(tag, className = '', ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function find(id, kind) {
  const node = document.getElementById(id);
  if (!(node instanceof kind)) throw new Error(`the page has no #${id}`);
  return node;
}

/**
 * Leaves the node alone if it has that text, so that a selection in it lasts.
 * @param {Node} node
 * @param {string} text
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const ICONS = {
  plus: 'M8 3v10M3 8h10',
  minus: 'M3 8h10',
  fit: 'M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4',
  split: 'M2 3h12v10H2zM8 3v10',
  close: 'M4 4l8 8M12 4l-8 8',
  pause: 'M5.5 3v10M10.5 3v10',
  play: 'M5 3l8 5-8 5z',
};

/**
 * @param {HTMLButtonElement} button
 * @param {keyof typeof ICONS} icon
 * @param {string} title
 */
export function setIcon(button, icon, title) {
  if (button.title === title) return;
  const space = 'http://www.w3.org/2000/svg';
  const svg = document.createElementNS(space, 'svg');
  svg.setAttribute('viewBox', '0 0 16 16');
  svg.appendChild(document.createElementNS(space, 'path')).setAttribute('d', ICONS[icon]);
  button.replaceChildren(svg);
  button.title = title;
  button.setAttribute('aria-label', title);
}

/**
 * @param {keyof typeof ICONS} icon
 * @param {string} title
 * @param {() => void} act
 */
export function tool(icon, title, act) {
  const button = element('button', 'tool');
  setIcon(button, icon, title);
  button.onclick = act;
  return button;
}

/**
 * Gives a canvas one pixel for each of the screen's, clears it, and scales it to CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 */
export function cleared(canvas, width, height) {
  const ratio = Math.min(window.devicePixelRatio, 2);
  const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== across || canvas.height !== down) {
    canvas.width = across;
    canvas.height = down;
  }
  const context = canvas.getContext('2d');
  if (!context) throw new Error('the browser gives no canvas');
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.lineJoin = 'round';
  return context;
}

const NUMBER = new Intl.NumberFormat('en');
const TIME = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const DAY = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium' });

/**
 * A UUID is known by its first part.
 * @param {string} key
 */
export const shortKey = (key) =>
  /^[\da-f]{8}(-[\da-f]{4}){4}[\da-f]{8}$/.test(key) ? `${key.slice(0, 8)}…` : key;

/** @param {number} number */
export const counted = (number) => NUMBER.format(number);

/**
 * With its day, if that is far from `now`. Both are seconds since 1970.
 * @param {number} time
 * @param {number} now
 */
export function timeText(time, now) {
  const date = new Date(time * 1000);
  if (Number.isNaN(date.getTime())) return '';
  return (Math.abs(time - now) > 12 * 3600 ? `${DAY.format(date)} ` : '') + TIME.format(date);
}

/** @param {number} seconds */
export function spanText(seconds) {
  if (seconds < 100) return `${Math.round(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}
