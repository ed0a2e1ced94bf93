import { quoted, suggestion, UndueError } from "../errors.js";
import { byName, labelled, rowLengths, standardErrorsOf, type Fitted } from "../models/fit-model.js";
import { addScaled, dot, identity, product } from "../numerics/dense.js";
import { toOriginal } from "../terms/basis.js";
import type { DiagnoseOptions } from "./options.js";

/** What influence is measured on: k coefficients or contrasts of the model's p. Matrices are k×p. */
export interface Metric {
  terms: string[];
  /** The same as `terms`; with several responses, one name for each term and response. */
  names: string[];
  standardErrors: Float64Array;
  /** Maps a shift in whitened coordinates to the change in each of the k quantities. */
  toReported: Float64Array;
  /** Orthonormal rows that span `toReported`; null when they are all the coefficients. */
  projector: Float64Array | null;
  /** The same quantities in the design's basis; null when they are all the coefficients. */
  contrasts: Float64Array | null;
}

function weightsByName(weights: Record<string, number>, { names, summary }: Fitted): number[] {
  for (const name of Object.keys(weights)) {
    if (names.includes(name)) continue;
    const problem = summary.aliased.includes(name)
      ? "was dropped as aliased. Choose another."
      : `is not in the model. ${suggestion(name, names)}`;
    throw new UndueError("BAD_OPTION", `the coefficient ${quoted(name)} ${problem}`);
  }
  return names.map((name) => (Object.hasOwn(weights, name) ? weights[name] : 0));
}

function chosenRows(
  { coefficients, contrasts }: DiagnoseOptions,
  fitted: Fitted,
): [name: string, weights: number[]][] | null {
  const { names, reported } = fitted;
  if (coefficients && contrasts) throw new UndueError("BAD_OPTION", "give --coefficients or --contrasts, not both.");
  if (coefficients) return [...new Set(coefficients)].map((name) => [name, weightsByName({ [name]: 1 }, fitted)]);
  if (!contrasts) {
    // Where every column is nuisance, as in y ~ s(t), the whole fit counts.
    return reported.length < names.length && reported.length > 0
      ? reported.map((name) => [name, weightsByName({ [name]: 1 }, fitted)])
      : null;
  }
  if (!Array.isArray(contrasts))
    return Object.entries(contrasts).map(([name, weights]) => [name, weightsByName(weights, fitted)]);

  if (contrasts.some((row) => row.length !== reported.length))
    throw new UndueError(
      "BAD_OPTION",
      `each row of the contrasts needs a number for each coefficient: ${reported.join(", ")}.`,
    );
  return contrasts.map((row, i) => [`contrast${i + 1}`, weightsByName(byName(reported, row), fitted)]);
}

/**
 * Makes the rows orthonormal by Gram-Schmidt, run twice for accuracy. A row that depends on earlier ones is an error.
 */
export function orthonormal(rows: Float64Array, names: string[], p: number): Float64Array {
  const result = rows.slice();
  const lengths = rowLengths(rows, p);
  names.forEach((name, i) => {
    const row = result.subarray(i * p, (i + 1) * p);
    for (let step = 0; step < 2 * i; step++)
      addScaled(row, result.subarray((step % i) * p), -dot(row, 0, result, (step % i) * p, p));
    const [length] = rowLengths(row, p);
    if (!(length > 1e-12 * lengths[i]))
      throw new UndueError(
        "BAD_OPTION",
        `the contrast ${quoted(name)} is zero or follows from those before it. Remove it.`,
      );
    row.set(row.map((value) => value / length));
  });
  return result;
}

export function metricOf(fitted: Fitted, options: DiagnoseOptions): Metric {
  const p = fitted.names.length;
  const chosen = chosenRows(options, fitted);
  if (chosen?.length === 0) throw new UndueError("BAD_OPTION", "the contrasts are empty. Give at least one.");
  const names = chosen?.map(([name]) => name) ?? fitted.names;
  const weights = chosen ? Float64Array.from(chosen.flatMap(([, row]) => row)) : identity(p);
  const toReported = product(weights, fitted.toCoefficients, p);
  const contrasts = product(weights, toOriginal(fitted.data.design.basis), p);
  return {
    terms: names,
    names: labelled(fitted.fit, names),
    standardErrors: standardErrorsOf(fitted.fit, toReported),
    toReported,
    projector: chosen && orthonormal(toReported, names, p),
    contrasts: chosen && contrasts,
  };
}
