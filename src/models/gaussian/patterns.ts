import { Dictionary } from "../../data/dictionary.js";
import type { ClusterShape } from "../../dataset/loaded-piece.js";
import { room } from "../../numerics/buffers.js";

/** Numbers the clusters by their z, times and depths, which together decide their covariance. */
export class Patterns {
  readonly codes: Int32Array;
  readonly dictionary = new Dictionary();
  /** A quick guess at a cluster with the same pattern: the last with the same rough hash. */
  private readonly recent = new Int32Array(512);
  private values: Float64Array = new Float64Array(0);
  private bytes: Uint8Array = new Uint8Array(0);

  constructor(private readonly source: ClusterShape & { q: number; time: Float64Array }) {
    this.codes = new Int32Array(source.clusters);
    const { starts, z, time, depth, q } = source;
    for (let c = 0; c < source.clusters; c = nextNew(starts, z, time, depth, q, this.recent, this.codes, c + 1))
      this.codes[c] = this.intern(c);
  }

  private intern(cluster: number): number {
    const { starts, z, time, depth, q } = this.source;
    const size = (starts[cluster + 1] - starts[cluster]) * (q + 2);
    if (size > this.values.length) this.bytes = new Uint8Array((this.values = room(this.values, size)).buffer);
    for (let row = starts[cluster], at = 0; row < starts[cluster + 1]; row++) {
      for (let j = 0; j < q; j++) this.values[at++] = z[row * q + j];
      this.values[at++] = time[row];
      this.values[at++] = depth[row];
    }
    return this.dictionary.intern(this.bytes, 0, size * 8);
  }
}

/** From cluster `c` on, copies the code of the guess while that is right. Returns the first cluster that it fails for. */
function nextNew(
  starts: Int32Array,
  z: Float64Array,
  time: Float64Array,
  depth: Uint8Array,
  q: number,
  recent: Int32Array,
  codes: Int32Array,
  c: number,
): number {
  for (; c < codes.length; c++) {
    const first = starts[c];
    const rows = starts[c + 1] - first;
    const slot = (rows + 61.7 * (time[first + rows - 1] + (q > 0 ? z[first * q] : 0))) & (recent.length - 1);
    const guess = recent[slot];
    const other = starts[guess];
    let isSame = starts[guess + 1] - other === rows;
    recent[slot] = c;
    for (let i = 0; isSame && i < rows; i++)
      isSame = time[first + i] === time[other + i] && depth[first + i] === depth[other + i];
    for (let i = 0; isSame && i < rows * q; i++) isSame = z[first * q + i] === z[other * q + i];
    if (!isSame) break;
    codes[c] = codes[guess];
  }
  return c;
}
