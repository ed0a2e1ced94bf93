import type { Task } from "../../execution/executor.js";
import type { Runtime } from "../../execution/runtime.js";
import { factored, invertFactored, invertLower } from "../../numerics/cholesky.js";
import { addScaled, dot, product, transposed } from "../../numerics/dense.js";
import type { Objective } from "../../numerics/minimise.js";
import { specAt, startingPoints, unstructuredFactor, type Structure } from "../covariance/structure.js";
import { Unstructured } from "../covariance/unstructured.js";
import { profilesAt, type Likelihood, type Profile } from "./likelihood.js";
import { penaltyStarts } from "./penalty.js";
import { loadBlock, overBlocks, type Block } from "./statistics.js";

type UnstructuredErrors = Extract<Structure["errors"], { kind: "unstructured" }>;

/** The deviance's derivative in each entry of the covariance: Σ V⁻¹ - UUᵀ, where U = V⁻¹[X e]·combinationsᵀ. */
export const slopeTask: Task<
  { block: Block; times: number[]; matrix: Float64Array; combinations: Float64Array },
  Float64Array
> = {
  name: "unstructured-slope",
  run({ block, times, matrix, combinations }, { store }) {
    const reduced = loadBlock(block, store);
    const { width, starts } = reduced;
    const k = combinations.length / width;
    const covariance = new Unstructured(times, matrix);
    const slope = new Float64Array(matrix.length);
    const u = new Float64Array(times.length * k);
    for (let c = 0; c < reduced.clusters; c++) {
      const rows = starts[c + 1] - starts[c];
      covariance.bind(reduced, starts[c], starts[c + 1]);
      for (let i = 0; i < rows; i++)
        for (let j = 0; j < k; j++)
          u[i * k + j] = dot(reduced.matrix, (starts[c] + i) * width, combinations, j * width, width);
      covariance.whiten(u, 0, k);
      covariance.whitenTransposed(u, 0, k);
      for (let i = 0; i < rows; i++)
        for (let j = 0; j < rows; j++)
          slope[covariance.positions[i] * times.length + covariance.positions[j]] +=
            reduced.counts[c] * covariance.precision(i, j) - dot(u, i * k, u, j * k, k);
    }
    return slope;
  },
};

async function slopeAt(
  likelihood: Likelihood,
  point: Float64Array,
  profile: Profile,
  runtime: Runtime,
): Promise<{ slope: Float64Array; matrix: Float64Array }> {
  const { errors } = specAt(likelihood.structure, point);
  if (errors.kind !== "unstructured") throw new TypeError("the errors are not unstructured");
  const p = profile.step.length;
  const combinations = [...profile.step.map((value) => -value), 1].map((value) => value / Math.sqrt(profile.scale));
  const inverse = invertLower(profile.factor, p);
  for (let i = 0; i < p && likelihood.restricted; i++) combinations.push(...inverse.subarray(i * p, (i + 1) * p), 0);
  const slope = new Float64Array(errors.matrix.length);
  const input = { times: errors.times, matrix: errors.matrix, combinations: Float64Array.from(combinations) };
  await overBlocks(
    likelihood.statistics,
    runtime,
    slopeTask,
    (block) => ({ block, ...input }),
    (part, sign) => addScaled(slope, part, sign),
  );
  return { slope, matrix: errors.matrix };
}

/** A few EM steps, Σ ← Σ - Σ·slope·Σ / clusters, bring the origin of the parameters near the estimate. */
export async function recentred(
  likelihood: Likelihood,
  errors: UnstructuredErrors,
  clusters: number,
  runtime: Runtime,
): Promise<Likelihood> {
  const size = errors.times.length;
  const origin = Float64Array.of(
    ...startingPoints(likelihood.structure)[0],
    ...(likelihood.penalty ? penaltyStarts(likelihood.penalty).slice(1, 2) : []),
  );
  for (let step = 0; step < 8; step++) {
    const [profile] = await profilesAt(likelihood, [origin], runtime);
    const { slope, matrix } = await slopeAt(likelihood, origin, profile, runtime);
    const root = factored(addScaled(matrix, product(product(matrix, slope, size), matrix, size), -1 / clusters), size);
    if (!root || !invertFactored(root, size).every(Number.isFinite)) break;
    likelihood = {
      ...likelihood,
      structure: { ...likelihood.structure, errors: { ...errors, root: root.map((value) => value / root[0]) } },
    };
  }
  return likelihood;
}

/** There are too many parameters for differences, so the gradient is analytic. The first Hessian is that of complete data. */
export function unstructuredObjective(
  likelihood: Likelihood,
  { times, root }: UnstructuredErrors,
  runtime: Runtime,
): Objective {
  const size = times.length;
  let isFirst = true;
  return {
    value: async (point) => (await profilesAt(likelihood, [point], runtime))[0].deviance,
    async local(point) {
      const [profile] = await profilesAt(likelihood, [point], runtime);
      const { slope } = await slopeAt(likelihood, point, profile, runtime);
      const factor = unstructuredFactor(point, size);
      const byFactor = product(product(transposed(root, size, size), slope, size), product(root, factor, size), size);
      const gradient = new Float64Array(point.length);
      const isDiagonal: boolean[] = [];
      for (let i = 1; i < size; i++)
        for (let j = 0; j <= i; j++)
          gradient[isDiagonal.push(i === j) - 1] = 2 * byFactor[i * size + j] * (i === j ? factor[i * size + i] : 1);
      const last = point.length - 1;
      const [above, below] = likelihood.penalty
        ? await profilesAt(
            likelihood,
            [1e-4, -1e-4].map((by) => point.with(last, point[last] + by)),
            runtime,
          )
        : [];
      if (above) gradient[last] = (above.deviance - below.deviance) / 2e-4;
      if (!isFirst) return { value: profile.deviance, gradient };
      isFirst = false;
      const clusters = likelihood.rows / size;
      const hessian = new Float64Array(point.length ** 2);
      isDiagonal.forEach((a, i) =>
        isDiagonal.forEach(
          (b, j) =>
            (hessian[i * point.length + j] = clusters * ((i === j ? (a ? 4 : 2) : 0) - (a && b ? 4 / size : 0))),
        ),
      );
      if (above)
        hessian[hessian.length - 1] = Math.max(1, (above.deviance - 2 * profile.deviance + below.deviance) / 1e-8);
      return { value: profile.deviance, gradient, hessian };
    },
  };
}
