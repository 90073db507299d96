// The time that the page shows: the database's, or a moment of the replay. All in seconds since 1970.

const local = () => performance.now() / 1000;

export class Clock {
  /** What is shown. */
  time = 0;
  /** The earliest moment to go back to. */
  start = 0;
  speed = 1;
  isLive = true;
  isPaused = false;

  #offset = NaN;
  #isRough = true;
  #steppedAt = local();

  /** The time on the database's clock. */
  get now() {
    return local() + (this.#offset || 0);
  }

  /**
   * A tick can only have been delayed, so the one that is furthest ahead is right.
   * @param {number} now
   */
  tick(now) {
    const offset = now - local();
    if (Number.isNaN(this.#offset)) this.start = this.time = now;
    // On a new stream, a clock that was set back is followed too.
    if (!(offset <= this.#offset) || (this.#isRough && offset < this.#offset - 5))
      this.#offset = offset;
    this.#isRough = false;
  }

  reconnected() {
    this.#isRough = true;
  }

  /** Once for each frame. A replay that catches up goes live. */
  step() {
    const elapsed = local() - this.#steppedAt;
    this.#steppedAt += elapsed;
    if (!this.isPaused) this.time += elapsed * this.speed;
    if (this.isLive || (!this.isPaused && this.time > this.now)) this.goLive();
    this.time = Math.max(this.time, Math.min(this.start, this.now));
  }

  goLive() {
    this.isLive = true;
    this.isPaused = false;
    this.speed = 1;
    this.time = this.now;
  }

  /** @param {number} time */
  seek(time) {
    this.isLive = false;
    this.time = Math.max(this.start, Math.min(time, this.now));
  }

  togglePause() {
    this.isLive = false;
    this.isPaused = !this.isPaused;
  }
}
