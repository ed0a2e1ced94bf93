import type { ClusterShape } from "../../dataset/loaded-piece.js";
import type { Working } from "../working.js";

/**
 * The covariance V = LLᵀ of one cluster's m rows, in units of the dispersion, as an operator. Each method works in
 * place on a matrix A of `width` columns that starts at `at`. Only the unstructured form builds anything m×m.
 */
export interface Covariance {
  /** Takes rows `from..to` as the cluster, and returns log |V|. */
  bind(shape: ClusterShape, from: number, to: number): number;
  /** A ← L⁻¹A */
  whiten(a: Float64Array, at: number, width: number): void;
  /** The same for every cluster of a small batch, where that is quicker than one by one. */
  whitenAll?(batch: Working): void;
  /** A ← L⁻ᵀA, which after `whiten` gives V⁻¹A. */
  whitenTransposed(a: Float64Array, at: number, width: number): void;
  /** The diagonal entry of V⁻¹ for a row of the cluster. */
  precision(row: number): number;
  /**
   * Given U, the ascending `rows` of V⁻¹A, at the start of `u`: overwrites it with B, where BᵀB = Uᵀ((V⁻¹)ᵣᵣ)⁻¹U is
   * what those rows add to the rest of the cluster. Returns the rows of B, at most `count + extraRows(...)`.
   */
  condition(rows: Int32Array, count: number, u: Float64Array, width: number): number;
  extraRows?(rows: Int32Array, count: number): number;
}

export const independent: Covariance = {
  bind: () => 0,
  whiten: () => undefined,
  whitenAll: () => undefined,
  whitenTransposed: () => undefined,
  precision: () => 1,
  condition: (_, count) => count,
};
