import { room } from "../buffers.js";
import { clear, copyIn, copyOut, doubles, integers, kernels, reserve } from "./machine.js";

const LINE_FEED = 10;
/** Those that a double holds exactly. */
export const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** The fields of the first rows of some delimited text, as far as they are simple. Places count from the text's start. */
export class FieldIndex {
  rows = 0;
  /** Two for each row: the number of fields up to its end, and where the next row starts. */
  bounds: Int32Array = new Int32Array(0);
  /** Three for each field: its start and end, without quotes, and the place of its decimal point or -1. */
  places: Int32Array = new Int32Array(0);
  /** For each field: the nearest double, or NaN unless it is only a sign, digits and a point, and not too many. */
  values: Float64Array = new Float64Array(0);

  /** The delimiter must be nothing that a number or a quoted field can start or go on with. */
  scan(text: Uint8Array, delimiter: number): void {
    const { length } = text;
    clear();
    const powers = copyIn(reserve(POWERS_OF_TEN.length), POWERS_OF_TEN, 0, POWERS_OF_TEN.length);
    const [source, bounds, places, values] = [length / 8 + 1, length + 1, 2 * length + 2, length + 1].map(reserve);
    const bytes = new Uint8Array(doubles.buffer, source, length + 1);
    bytes.set(text);
    bytes[length] = LINE_FEED;
    const rows = (this.rows = kernels.fields(source, length, delimiter, bounds, places, values, powers));
    const fields = rows > 0 ? integers[bounds / 4 + 2 * rows - 2] : 0;
    (this.bounds = room(this.bounds, 2 * rows)).set(integers.subarray(bounds / 4, bounds / 4 + 2 * rows));
    (this.places = room(this.places, 3 * fields)).set(integers.subarray(places / 4, places / 4 + 3 * fields));
    copyOut(values, (this.values = room(this.values, fields)), 0, fields);
  }
}
