// The bar that pauses, goes back, and plays at another speed.

import { cleared, find, setIcon, setText, timeText } from './dom.js';
import { countUntil } from './journal.js';

/** @import { Sheet } from './sheet.js' */

const BACK_SECONDS = 10;
const BAR_PIXELS = 4;

export class Timeline {
  #sheet;
  #pause = find('pause', HTMLButtonElement);
  #moment = find('moment', HTMLInputElement);
  #speed = find('speed', HTMLSelectElement);
  #live = find('live', HTMLButtonElement);
  #isDragged = false;

  /** @param {Sheet} sheet */
  constructor(sheet) {
    this.#sheet = sheet;
    const { clock } = sheet;
    const moment = this.#moment;
    this.#pause.onclick = () => clock.togglePause();
    this.#live.onclick = () => clock.goLive();
    find('back', HTMLElement).onclick = () => clock.seek(clock.time - BACK_SECONDS);
    moment.onpointerdown = () => (this.#isDragged = true);
    for (const name of ['pointerup', 'pointercancel'])
      window.addEventListener(name, () => (this.#isDragged = false));
    moment.oninput = () => {
      const share = moment.valueAsNumber / Number(moment.max);
      if (share === 1 && !clock.isPaused) clock.goLive();
      else clock.seek(clock.start + share * (clock.now - clock.start));
    };
    // Nothing is faster than live, so a higher speed starts from the beginning.
    this.#speed.onchange = () => {
      clock.speed = Number(this.#speed.value);
      clock.seek(clock.isLive && clock.speed > 1 ? clock.start : clock.time);
    };
    document.addEventListener('keydown', (event) => {
      if (
        event.key !== ' ' ||
        (event.target instanceof Element && event.target.closest('button, input, select, summary'))
      )
        return;
      event.preventDefault();
      clock.togglePause();
    });
  }

  report() {
    const { clock, hello } = this.#sheet;
    setIcon(this.#pause, clock.isPaused ? 'play' : 'pause', clock.isPaused ? 'Play' : 'Pause');
    this.#live.setAttribute('aria-pressed', `${clock.isLive}`);
    if (this.#speed.value !== `${clock.speed}`) this.#speed.value = `${clock.speed}`;
    if (!hello) return;
    const share = clock.isLive ? 1 : (clock.time - clock.start) / (clock.now - clock.start);
    if (!this.#isDragged) this.#moment.valueAsNumber = share * Number(this.#moment.max);
    const text = timeText(clock.time, clock.time);
    this.#moment.setAttribute('aria-valuetext', text);
    setText(find('time', HTMLElement), text);
    this.#paintActivity();
  }

  /** How many events came at each time. */
  #paintActivity() {
    const { clock, journal } = this.#sheet;
    const canvas = find('activity', HTMLCanvasElement);
    const { clientWidth: width, clientHeight: height } = canvas;
    const context = cleared(canvas, width, height);
    const span = clock.now - clock.start;
    // Bars begin at whole multiples of their length, so that they keep their heights as time passes.
    const length =
      2 ** Math.ceil(Math.log2(Math.max((span * BAR_PIXELS) / Math.max(width, 1), 0.25)));
    const bars = [];
    for (let from = length * Math.floor(clock.start / length); from < clock.now; from += length) {
      bars.push({
        from,
        count: countUntil(journal.events, from + length) - countUntil(journal.events, from),
      });
    }
    const most = Math.max(3, ...bars.map(({ count }) => count));
    for (const { from, count } of bars) {
      context.fillStyle = from <= clock.time ? '#35627c' : '#263347';
      const top = (height - 4) * Math.sqrt(count / most);
      context.fillRect(
        ((from - clock.start) / span) * width,
        height - top,
        Math.min((length / span) * width - 1, 8),
        top,
      );
    }
  }
}
