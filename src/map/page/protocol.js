// The types of what the server sends. src/map/README.md describes the messages.

/**
 * @typedef {object} Hello
 * @property {string} viewer
 * @property {string} tiles
 * @property {string} attribution
 * @property {string} layout
 * @property {number} maxRows
 * @property {number} maxVertices
 * @property {number} forecast seconds ahead
 */

/**
 * @typedef {object} Watch
 * @property {string | null} a the layer of that side, if the role may read it
 * @property {string | null} b
 * @property {'meet' | 'near' | 'nearest'} kind
 * @property {boolean} forecast
 * @property {string} rule
 * @property {string} problem
 */

/**
 * @typedef {object} Layer
 * @property {string} id
 * @property {'table' | 'view' | 'live' | 'cells' | 'watch'} kind
 * @property {string} title
 * @property {string} column
 * @property {string} table whose keys its rows have
 * @property {'point' | 'line' | 'area' | 'course'} form
 * @property {number} frame the SRID in which it is best drawn
 * @property {boolean} geography
 * @property {boolean} keyed whether its keys mean something to a reader
 * @property {boolean} first whether the first sheet has it
 * @property {Watch | null} watch
 */

/** @typedef {{database: string, layers: Layer[]}} Catalog */
/** @typedef {{now: number, outage: string}} Tick */
/** @typedef {[x0: number, y0: number, x1: number, y1: number]} Box */
/** @typedef {[x: number, y: number]} Point */
/** @typedef {{course?: number[], points?: number[], lines?: number[][], areas?: number[][][]}} Geometry */

/**
 * @typedef {object} Density
 * @property {number} cell the side of a square
 * @property {number} rows
 * @property {number} vertices
 * @property {number[]} counts column, row and count, for each square
 */

/**
 * @typedef {object} Rows
 * @property {number} slot
 * @property {([key: string, x: number, y: number] | [key: string, geometry: Geometry])[]} set
 * @property {[key: string, label: string | null, colour: string | null][]} looks
 * @property {string[]} gone
 * @property {boolean} [done]
 * @property {Density | null} [density]
 */

/**
 * @typedef {object} Events
 * @property {number} slot
 * @property {string} cursor
 * @property {boolean} past whether they are from before the page came
 * @property {number} removed how many the watch no longer had
 * @property {[seq: number, at: number | null, event: string, cause: string, a: string, b: string,
 *   place: Point | null][]} events
 */

/**
 * @typedef {object} Forecast
 * @property {number} slot
 * @property {[at: number, event: string, a: string, b: string, place: Point | null][]} rows
 */

/**
 * @typedef {object} Messages
 * @property {Hello} hello
 * @property {Tick} tick
 * @property {Catalog} catalog
 * @property {Rows} rows
 * @property {Events} events
 * @property {Forecast} forecast
 * @property {{slot: number, text: string}} problem
 */

/** The frame that is shown in Mercator's projection. All others are flat. */
export const LON_LAT = 4326;
