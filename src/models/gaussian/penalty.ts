import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { dot, identity, toRows } from "../../numerics/dense.js";
import { roughnessOf } from "../../terms/curve.js";
import type { Design } from "../../terms/design.js";

/**
 * The penalty κ·βᵀKβ of s(t), where κ is λ times the scale. The likelihood is taken along the eigenvectors of K,
 * and about a curve without roughness, so that no digits are lost however large κ is.
 */
export interface Penalty {
  rank: number;
  /** Rows that take [X e] to those coordinates. */
  rotation: Float64Array;
  /** K's eigenvalue for each of the first p of them. */
  stiffness: Float64Array;
  matrix: Float64Array;
  /** The κ at which K and the curve's information are of a size. */
  unit: number;
  /** If λ is given, the penalty's parameter is the logarithm of the scale over `firstScale`. */
  lambda?: number;
  firstScale: number;
}

/** At this many times its unit, κ leaves a straight line. */
const STIFFEST = 1e9;

/** `gram` is that of [X e], with e taken about `about`. */
export function penaltyOf(
  design: Design,
  gram: Float64Array,
  about: Float64Array,
  firstScale: number,
  lambda?: number,
): Penalty | undefined {
  const roughness = roughnessOf(design);
  if (!roughness || roughness.rank === 0) return undefined;
  const { matrix, size, rank } = roughness;
  const p = design.basis.size;
  const [first, width] = [p - size, p + 1];
  const block = new Matrix(toRows(matrix, p)).subMatrix(first, p - 1, first, p - 1);
  const { realEigenvalues: values, eigenvectorMatrix: vectors } = new EigenvalueDecomposition(block, {
    assumeSymmetric: true,
  });
  const [rotation, stiffness] = [identity(width), new Float64Array(p)];
  let information = 0;
  for (let j = 0; j < size; j++) {
    const vector = Float64Array.from(vectors.getColumn(j));
    rotation.set(vector, (first + j) * width + first);
    information += gram[(first + j) * (width + 1)];
    if (j < size - rank) continue;
    stiffness[first + j] = Math.abs(values[j]);
    for (let i = 0, along = dot(vector, 0, about, first, size); i < size; i++)
      rotation[p * width + first + i] += along * vector[i];
  }
  return {
    rank,
    rotation,
    stiffness,
    matrix,
    unit: information / (size * stiffness[first + size - Math.ceil(rank / 2)]),
    lambda,
    firstScale,
  };
}

/** κ, and the scale if λ fixes it. Like a variance, 1/κ is the square of a parameter that may pass through zero. */
export function penaltyAt({ unit, lambda, firstScale }: Penalty, u: number): { kappa: number; scale?: number } {
  if (lambda === undefined) return { kappa: unit / (1e-6 * Math.sinh(u) ** 2 + 1 / STIFFEST) };
  const scale = firstScale * Math.exp(u);
  return { kappa: Math.min(lambda * scale, STIFFEST * unit), scale };
}

export const penaltyStarts = ({ lambda }: Penalty): number[] =>
  lambda === undefined ? [1.5, 4, 6.5, 9] : [0, -1.5, -4];
