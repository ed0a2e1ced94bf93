import { fold, type Dataset } from "../../dataset/dataset.js";
import { definePass } from "../../dataset/pass.js";
import type { Task } from "../../execution/executor.js";
import type { Runtime } from "../../execution/runtime.js";
import type { Store, StoreRef } from "../../execution/store.js";
import { room } from "../../numerics/buffers.js";
import { addGram, addScaled } from "../../numerics/dense.js";
import { effectCount } from "../../terms/effects.js";
import { covarianceOf, type CovarianceSpec } from "../covariance/spec.js";
import { addToSurvey, emptySurvey, mergeSurveys, type Survey } from "../survey.js";
import { ResidualRows } from "../working.js";
import { compress, fromArrays, ReducedBuilder, toArrays, type Reduced } from "./reduced.js";
import { Reducer, type Shape } from "./reducer.js";
import { evaluateSingles, mergeSingles, singlesToArrays, type SingleSums } from "./singles.js";

/** Reduced clusters that count once, or, with a sign of -1, that a refit takes away. */
export interface Block {
  clusters: Reduced | StoreRef;
  /** Set if what is stored is `SingleSums`. */
  isSummed?: boolean;
  values: number;
  sign: 1 | -1;
}

/** The sufficient statistics of a Gaussian model: all that its likelihood needs at any variance parameters. */
export interface Statistics {
  width: number;
  fixed: Float64Array;
  blocks: Block[];
  /** Until `consolidate` makes a block of them. */
  singles?: SingleSums;
}

export interface ReduceRequest {
  shape: Shape;
  about: Float64Array;
  /** Whether to take the survey on the way. */
  surveys: boolean;
}

export const reducePass = definePass<ReduceRequest, { statistics: Statistics; survey: Survey | null }>(
  "reduce",
  ({ shape, about, surveys }, design) => {
    const { basis, plan, effects } = design;
    const width = basis.size + plan.responses.length;
    const residuals = new ResidualRows(about, basis.size, effectCount(effects));
    const singles: SingleSums = new Map();
    const reducer = new Reducer(shape, width, singles);
    const block = new Float64Array(surveys ? width * width : 0);
    return {
      empty: () => ({
        statistics: { width, fixed: reducer.fixed, blocks: [], singles },
        survey: surveys ? emptySurvey(design) : null,
      }),
      add({ survey }, batch) {
        const working = residuals.of(batch);
        if (survey) addToSurvey(survey, batch, working, block);
        reducer.add(working);
      },
      seal({ statistics }, store) {
        const reduced = reducer.finish();
        statistics.blocks.push({ clusters: store.put([toArrays(reduced)])[0], values: reduced.matrix.length, sign: 1 });
      },
    };
  },
  (a, b) => {
    addScaled(a.statistics.fixed, b.statistics.fixed);
    a.statistics.blocks.push(...b.statistics.blocks);
    if (a.statistics.singles && b.statistics.singles) mergeSingles(a.statistics.singles, b.statistics.singles);
    return { statistics: a.statistics, survey: a.survey && b.survey && mergeSurveys(a.survey, b.survey) };
  },
);

export const loadBlock = ({ clusters }: Block, store: Store): Reduced =>
  "counts" in clusters ? clusters : fromArrays(store.get(clusters));

/** Blocks of fewer values than this are merged, and are not worth a thread. */
const SMALL_BLOCK = 1 << 16;

/** Merges the small blocks, which mostly repeat the same patterns, into one that needs no store. */
export function consolidate({ singles, ...statistics }: Statistics, store: Store): Statistics {
  const blocks: Block[] = [];
  if (singles?.size)
    blocks.push({
      clusters: store.put([singlesToArrays(singles)])[0],
      isSummed: true,
      values: singles.size * statistics.width ** 2,
      sign: 1,
    });
  let merged: ReducedBuilder | undefined;
  for (const block of statistics.blocks) {
    if (block.values >= SMALL_BLOCK || (merged && merged.rows * merged.width >= SMALL_BLOCK)) {
      blocks.push(block);
      continue;
    }
    const reduced = loadBlock(block, store);
    merged ??= new ReducedBuilder(reduced.width, reduced.q);
    merged.append(reduced);
    if (merged.rows * merged.width >= SMALL_BLOCK) merged = compress(merged.finish());
  }
  merged &&= compress(merged.finish());
  if (merged) blocks.push({ clusters: merged.finish(), values: merged.rows * merged.width, sign: 1 });
  return { ...statistics, blocks };
}

export async function collectStatistics(data: Dataset, shape: Shape, about: Float64Array): Promise<Statistics> {
  return consolidate((await fold(data, reducePass, { shape, about, surveys: false })).statistics, data.runtime.store);
}

/** [X e]ᵀV⁻¹[X e], as a lower triangle, and log |V|. */
export interface Evaluation {
  gram: Float64Array;
  logDeterminant: number;
}

let scratch: Float64Array = new Float64Array(0);

function evaluateReduced(reduced: Reduced, spec: CovarianceSpec): Evaluation {
  const { width, starts, clusters, counts, matrix } = reduced;
  const covariance = covarianceOf(spec, true);
  const gram = new Float64Array(width * width);
  let logDeterminant = 0;
  for (let first = 0, last = 1; first < clusters; first = last++) {
    while (last < clusters && (starts[last] - starts[first]) * width < 16_384) last++;
    scratch = room(scratch, (starts[last] - starts[first]) * width);
    scratch.set(matrix.subarray(starts[first] * width, starts[last] * width));
    let sum = 0;
    for (let c = first; c < last; c++) {
      sum += counts[c] * covariance.bind(reduced, starts[c], starts[c + 1]);
      covariance.whiten(scratch, (starts[c] - starts[first]) * width, width);
    }
    logDeterminant += sum;
    addGram(gram, width, scratch, 0, starts[last] - starts[first]);
  }
  return { gram, logDeterminant };
}

export const evaluateTask: Task<{ block: Block; specs: CovarianceSpec[] }, Evaluation[]> = {
  name: "evaluate",
  run({ block, specs }, { store }) {
    if (block.isSummed) {
      const arrays = store.get(block.clusters as StoreRef);
      return specs.map((spec) => evaluateSingles(arrays, spec));
    }
    const reduced = loadBlock(block, store);
    return specs.map((spec) => evaluateReduced(reduced, spec));
  },
};

/** Runs a task on each block, and hands on its output with the block's sign. */
export async function overBlocks<Input extends { block: Block }, Output>(
  { blocks }: Statistics,
  runtime: Runtime,
  task: Task<Input, Output>,
  inputOf: (block: Block) => Input,
  take: (output: Output, sign: number) => void,
): Promise<void> {
  const values = blocks.reduce((sum, block) => sum + block.values, 0);
  let next = 0;
  for await (const output of runtime.executor(blocks.length > 1 ? values / 2 : 0).map(task, blocks.map(inputOf)))
    take(output, blocks[next++].sign);
}

export async function evaluate(
  statistics: Statistics,
  specs: CovarianceSpec[],
  runtime: Runtime,
): Promise<Evaluation[]> {
  const totals = specs.map(() => ({ gram: statistics.fixed.slice(), logDeterminant: 0 }));
  await overBlocks(
    statistics,
    runtime,
    evaluateTask,
    (block) => ({ block, specs }),
    (parts, sign) =>
      parts.forEach((part, i) => {
        addScaled(totals[i].gram, part.gram, sign);
        totals[i].logDeterminant += sign * part.logDeterminant;
      }),
  );
  return totals;
}
