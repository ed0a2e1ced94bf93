import { fold, type Rowset } from "../../dataset/dataset.js";
import { definePass } from "../../dataset/pass.js";
import { cholesky } from "../../numerics/cholesky.js";
import { addGram, addScaled, identity, mirrored, product, sandwich } from "../../numerics/dense.js";
import { hermiteGrid, type Grid } from "../../numerics/hermite.js";
import { minimise, type LocalModel } from "../../numerics/minimise.js";
import { specAt, type Structure } from "../covariance/structure.js";
import type { OutcomeSpec } from "../generalised/outcome.js";
import { emptySpread } from "../generalised/overdispersion.js";
import { LOG_THETA } from "../glm/theta.js";
import { MixedCluster, type MixedValues } from "./cluster.js";
import { Gradient } from "./gradient.js";

/** The default nodes for each effect, by the number of effects. */
export const defaultNodes = (q: number): number => [15, 7, 5][q - 1] ?? 3;

/** Scores and information need the posterior's spread, so they never use fewer nodes than the default. */
export const diagnosticGrid = (nodes: number, q: number): Grid => hermiteGrid(Math.max(nodes, defaultNodes(q)), q);

export const marginalPass = definePass<
  { values: MixedValues; nodes: number; stride?: number },
  { logLikelihood: number; gradient: Float64Array; outer: Float64Array }
>(
  "marginal",
  ({ values, nodes, stride = 1 }) => {
    const cluster = new MixedCluster(values);
    const gradient = new Gradient(cluster, hermiteGrid(nodes, cluster.integral.q));
    const [p, rest] = [values.coefficients.length, values.lambda.length + 1];
    return {
      empty: () => ({ logLikelihood: 0, gradient: gradient.values.slice(), outer: new Float64Array(rest * rest) }),
      add(state, batch) {
        cluster.load(batch);
        let sum = 0;
        for (let c = 0; c < batch.clusters; c += stride) {
          cluster.focus(c);
          sum += gradient.compute();
          addScaled(state.gradient, gradient.values);
          addGram(state.outer, rest, gradient.values, p, 1);
        }
        state.logLikelihood += sum;
      },
    };
  },
  (a, b) => ({
    logLikelihood: a.logLikelihood + b.logLikelihood,
    gradient: addScaled(a.gradient, b.gradient),
    outer: addScaled(a.outer, b.outer),
  }),
);

/** Integrating is slow enough for threads to pay as soon as there are two full pieces. */
export const QUADRATURE_COST = 2.5;

export const informationPass = definePass<
  { values: MixedValues; nodes: number; stride?: number },
  { information: Float64Array; spread: Float64Array; df: number }
>(
  "marginal-information",
  ({ values, nodes, stride = 1 }) => {
    const cluster = new MixedCluster(values);
    const grid = diagnosticGrid(nodes, cluster.integral.q);
    const p = values.coefficients.length;
    const score = new Float64Array(p);
    return {
      empty: () => ({ information: new Float64Array(p * p), spread: emptySpread(), df: 0 }),
      add(state, batch) {
        cluster.load(batch);
        for (let c = 0; c < batch.clusters; c += stride) {
          cluster.focus(c);
          cluster.derivatives(grid, batch.x, cluster.from * p, p, score, state.information);
          state.df += cluster.addSpread(state.spread);
        }
      },
    };
  },
  (a, b) => ({
    information: addScaled(a.information, b.information),
    spread: addScaled(a.spread, b.spread),
    df: a.df + b.df,
  }),
);

/**
 * The information at a fit. `independent` is that of the rows without their effects. If the effects have cancelled
 * nearly all of it, Louis's identity is checked against its centred form, which replaces it if they differ twofold.
 */
export async function informationAt(
  data: Rowset,
  values: MixedValues,
  nodes: number,
  independent: Float64Array,
): Promise<{ information: Float64Array; spread: Float64Array; df: number; isCentred: boolean }> {
  const p = values.coefficients.length;
  const sumsOf = async (isCentred: boolean): ReturnType<typeof informationAt> => {
    const request = { values: { ...values, isCentred }, nodes };
    const sums = await fold(data, informationPass, request, "fitting", QUADRATURE_COST);
    return { ...sums, information: mirrored(sums.information, p), isCentred };
  };
  const exceeds = (matrix: Float64Array, share: number, other: Float64Array): boolean =>
    cholesky(addScaled(matrix.slice(), other, -share), p);
  const plain = await sumsOf(false);
  if (exceeds(plain.information, 0.02 / values.dispersion, independent)) return plain;
  const centred = await sumsOf(true);
  const agree =
    exceeds(plain.information, 0.5, centred.information) && exceeds(centred.information, 0.5, plain.information);
  return agree || !cholesky(centred.information.slice(), p) ? plain : centred;
}

/** The optimiser's point is β in the rows of `axes`, each a change of about 1 in η; then Λ's cells; then log(1/φ) for gamma, or log θ. */
export interface MixedProblem {
  spec: OutcomeSpec;
  structure: Structure;
  nodes: number;
  origin: Float64Array;
  axes: Float64Array;
  isCentred?: boolean;
}

export function valuesAt({ spec, structure, origin, axes, isCentred }: MixedProblem, point: Float64Array): MixedValues {
  const p = origin.length;
  const coefficients = addScaled(product(point.subarray(0, p), axes, p), origin);
  const last = point.at(p + structure.cells.length) ?? 0;
  const hasTheta = spec.theta !== undefined;
  return {
    spec: hasTheta ? { ...spec, theta: Math.exp(Math.min(last, LOG_THETA.most)) } : spec,
    coefficients,
    lambda: specAt(structure, point.subarray(p)).lambda,
    dispersion: hasTheta ? 1 : Math.exp(-last),
    isCentred,
  };
}

/** How a climb that only explores is cut short. */
export interface Climbing {
  /** Takes one cluster in this many. */
  stride?: number;
  /** Moves only β. */
  holdsVariances?: boolean;
  /** The most passes to take. Far from a peak, quadrature can be too rough for any step to gain. */
  passes?: number;
  isDone?: (point: Float64Array) => boolean;
}

/** Maximises the marginal likelihood by BFGS, from the observed information in β and the outer product of the other gradients. */
export async function maximise(
  data: Rowset,
  problem: MixedProblem,
  start: Float64Array,
  { stride, holdsVariances, passes = Infinity, isDone }: Climbing = {},
): Promise<{ point: Float64Array; converged: boolean; logLikelihood: number }> {
  const { structure, nodes, axes } = problem;
  const [p, size] = [problem.origin.length, start.length];
  let last: { point: Float64Array; model: LocalModel } | undefined;

  async function local(point: Float64Array): Promise<LocalModel> {
    if (last?.point === point) return last.model;
    if (passes-- <= 0) return { value: Infinity, gradient: new Float64Array(size) };
    const values = valuesAt(problem, point);
    const {
      logLikelihood,
      gradient: raw,
      outer,
    } = await fold(data, marginalPass, { values, nodes, stride }, "fitting", QUADRATURE_COST);
    const rest = values.lambda.length + 1;
    // Row i of the chain takes the raw gradient's last part to parameter p + i.
    const chain = new Float64Array((size - p) * rest);
    for (let i = 0; i < size - p && !holdsVariances; i++)
      chain[i * rest + (structure.cells[i] ?? rest - 1)] =
        i < structure.cells.length ? Math.cosh(point[p + i]) * structure.unit : 1;
    const gradient = Float64Array.from(
      [...product(axes, raw.subarray(0, p), p), ...product(chain, raw.subarray(p), rest)],
      (value) => -2 * value,
    );
    const model: LocalModel = { value: Number.isFinite(logLikelihood) ? -2 * logLikelihood : Infinity, gradient };
    if (!last) {
      const blocks = [
        sandwich(
          axes,
          mirrored(
            (await fold(data, informationPass, { values, nodes, stride }, "fitting", QUADRATURE_COST)).information,
            p,
          ),
          p,
        ),
        sandwich(chain, mirrored(outer, rest), rest),
      ];
      model.hessian = identity(size).map((one, at) => {
        const [i, j] = [Math.floor(at / size), at % size];
        return (
          2 *
          (i < p && j < p ? blocks[0][i * p + j] : i >= p && j >= p ? blocks[1][(i - p) * (size - p) + j - p] + one : 0)
        );
      });
    }
    last = { point, model };
    return model;
  }

  const { point, converged } = await minimise(
    { local, value: async (at) => (await local(at)).value },
    start,
    300,
    isDone,
  );
  return { point, converged: converged && passes >= 0, logLikelihood: -(last?.model.value ?? NaN) / 2 };
}
