// Draws very many points by writing pixels, which takes a tenth of the time that paths do.

export class Dots {
  #canvas = document.createElement('canvas');
  #image = new ImageData(1, 1);
  #pixels = new Uint32Array(this.#image.data.buffer);
  #width = 1; // the image's own are slow to read
  #height = 1;
  #isUsed = false;
  /** @type {Map<string, number>} */
  #inks = new Map();

  /**
   * @param {number} width
   * @param {number} height
   */
  resize(width, height) {
    if (width === this.#width && height === this.#height) return;
    [this.#width, this.#height] = [width, height];
    this.#image = new ImageData(Math.max(width, 1), Math.max(height, 1));
    this.#pixels = new Uint32Array(this.#image.data.buffer);
    this.#canvas.width = this.#image.width;
    this.#canvas.height = this.#image.height;
  }

  /**
   * A colour as `add` takes it.
   * @param {string} colour #rgb or #rrggbb
   */
  ink(colour) {
    let ink = this.#inks.get(colour);
    if (ink === undefined) {
      const digits = colour.slice(1).match(colour.length === 4 ? /./g : /../g) ?? [];
      const bytes = digits.map((part) => parseInt(part.padEnd(2, part), 16));
      ink = new Uint32Array(Uint8Array.of(...bytes, 215).buffer)[0];
      this.#inks.set(colour, ink);
    }
    return ink;
  }

  /**
   * A square of two pixels a side.
   * @param {number} across
   * @param {number} down
   * @param {number} ink
   */
  add(across, down, ink) {
    const width = this.#width;
    if (!(across >= 1 && across < width && down >= 1 && down < this.#height)) return;
    const pixels = this.#pixels;
    const at = (down | 0) * width + (across | 0);
    pixels[at] = pixels[at - 1] = pixels[at - width] = pixels[at - width - 1] = ink;
    this.#isUsed = true;
  }

  /**
   * Draws those that were added, and forgets them.
   * @param {CanvasRenderingContext2D} context
   */
  flush(context) {
    if (!this.#isUsed) return;
    this.#canvas.getContext('2d')?.putImageData(this.#image, 0, 0);
    context.imageSmoothingEnabled = false;
    context.drawImage(this.#canvas, 0, 0);
    this.#pixels.fill(0);
    this.#isUsed = false;
  }
}
