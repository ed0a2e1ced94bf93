import { fold, withoutRows, type Dataset } from "../../dataset/dataset.js";
import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { locateRow } from "../../dataset/origins.js";
import { definePass } from "../../dataset/pass.js";
import { valueError } from "../../dataset/variables.js";
import { UndueError } from "../../errors.js";
import { familyOf, type FamilySpec } from "../../families/registry.js";
import { room } from "../../numerics/buffers.js";
import { predictRows } from "../../numerics/simd/rows.js";

/** A family, and how the response is to be read. */
export interface OutcomeSpec extends FamilySpec {
  /** Whether the response is a proportion or a rate, and the weights its trials or exposure. Else they only weigh rows. */
  isRate: boolean;
  /** False for an amount or a share, which of the count families only the quasi ones and GEE take. */
  isCount: boolean;
}

/** A batch's response on the scale of the mean, in reused space. y·trials is the count that was observed. */
export class Outcomes {
  y: Float64Array = new Float64Array(0);
  weights: Float64Array = new Float64Array(0);
  trials: Float64Array = new Float64Array(0);
  /** The linear predictor, once `predict` has run. */
  eta: Float64Array = new Float64Array(0);

  constructor(private readonly isRate: boolean) {}

  load({ responses: [first, failures], weights: prior, rows }: ClusterBatch): this {
    const y = (this.y = room(this.y, rows));
    const weights = (this.weights = room(this.weights, rows));
    const trials = (this.trials = room(this.trials, rows));
    y.set(first);
    if (prior) weights.set(prior);
    else weights.fill(1, 0, rows);
    if (failures) this.share(failures);
    if (this.isRate) trials.set(weights.subarray(0, rows));
    else if (!failures) trials.fill(1, 0, rows);
    return this;
  }

  predict({ x, offset, rows }: ClusterBatch, coefficients: Float64Array): this {
    const eta = (this.eta = room(this.eta, rows));
    predictRows(x, rows, coefficients, eta);
    if (offset) for (let row = 0; row < rows; row++) eta[row] += offset[row];
    return this;
  }

  /** Turns successes into shares of their trials. */
  private share(failures: Float64Array): void {
    const { y, weights, trials } = this;
    for (let row = 0; row < failures.length; row++) {
      trials[row] = y[row] + failures[row];
      y[row] /= trials[row];
      weights[row] *= trials[row];
    }
  }
}

interface Fault {
  row: number;
  response: number;
  value: number;
}

interface OutcomeSurvey {
  /** The first value that is out of range, that is not whole, and that is not whole even times its weight. */
  faults: (Fault | undefined)[];
  /** Rows with no trials. */
  empty: number[];
  /** The log-likelihood of a perfect fit, with the weights taken as weights, and taken as trials. */
  saturated: number[];
  trials: number;
}

const isWhole = (value: number, within: number): boolean => Math.abs(value - Math.round(value)) <= within;

/** How far rounding may have moved a rate: it has two decimals at least, and a proportion one. */
const rounding = (value: number, hasTrials: boolean): number =>
  hasTrials && isWhole(10 * value, 1e-9) ? 0.05 + 1e-9 : 0.005 + 1e-9;

export const outcomePass = definePass<FamilySpec, OutcomeSurvey>(
  "outcome",
  (spec) => ({
    ignoresMatrix: true,
    empty: () => ({ faults: [], empty: [], saturated: [0, 0], trials: 0 }),
    add(state, { responses, weights, rows, loaded, firstRow }) {
      const note = (kind: number, row: number, response: number): void => {
        const number = loaded.rowNumbers[firstRow + row];
        if (number < (state.faults[kind]?.row ?? Infinity))
          state.faults[kind] = { row: number, response, value: responses[response][row] };
      };
      const isPair = responses.length > 1;
      const { response: rules, hasTrials } = familyOf(spec);
      for (let row = 0; rules && row < rows; row++) {
        const w = weights ? weights[row] : 1;
        for (let k = 0; k < responses.length; k++) {
          const value = responses[k][row];
          if (!rules.isInRange(value, isPair)) note(0, row, k);
          if (isWhole(value, 1e-9 * Math.min(1, value))) continue;
          note(1, row, k);
          const isRate =
            !isPair && weights && rules.saturatedRate && isWhole(value * w, rounding(value, hasTrials) * w);
          if (!isRate) note(2, row, k);
        }
        const y = responses[0][row];
        const failures = isPair ? responses[1][row] : 1 - y;
        if (isPair && y + failures === 0) state.empty.push(loaded.rowNumbers[firstRow + row]);
        state.trials += y + failures;
        state.saturated[0] += w * rules.saturated(y, failures, isPair);
        if (weights && rules.saturatedRate) state.saturated[1] += rules.saturatedRate(y, failures, w);
      }
    },
  }),
  (a, b) => ({
    faults: [0, 1, 2].map((kind) =>
      (a.faults[kind]?.row ?? Infinity) < (b.faults[kind]?.row ?? Infinity) ? a.faults[kind] : b.faults[kind],
    ),
    empty: a.empty.concat(b.empty),
    saturated: a.saturated.map((value, i) => value + b.saturated[i]),
    trials: a.trials + b.trials,
  }),
);

export interface CheckedOutcome {
  /** Without the rows that have no trials. */
  data: Dataset;
  spec: OutcomeSpec;
  saturated: number;
  /** Whether a count can exceed 1, and so can vary more than its family allows. */
  canOverdisperse: boolean;
}

/** Checks that the response suits the family, and settles how it is read. */
export async function checkOutcome(
  data: Dataset,
  family: FamilySpec,
  takesFractions: boolean,
): Promise<CheckedOutcome> {
  const { plan, moments } = data.design;
  const { response: rules, hasTrials, isDiscrete, isQuasi, plain } = familyOf(family);
  if (plan.responses.length !== 1 && !(hasTrials && plan.responses.length === 2))
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      "here cbind() takes successes and failures, with --family binomial. Several responses need a linear model.",
    );
  if (!rules) return { data, spec: { ...family, isRate: false, isCount: false }, saturated: 0, canOverdisperse: false };
  const {
    faults: [outside, fraction, notCount],
    empty,
    saturated,
    trials,
  } = await fold(data, outcomePass, family);
  const fault =
    outside ?? (!isDiscrete || isQuasi || (takesFractions && rules.geeTakesFractions) ? undefined : notCount);
  if (fault) {
    const { file, fileRow } = locateRow(data.origins, fault.row);
    const { label } = plan.variables[plan.responses[fault.response]];
    throw valueError(
      "BAD_VALUE",
      file,
      fileRow,
      label,
      String(fault.value),
      `${label} is ${fault.value}. ${rules.remedy}`,
    );
  }
  const rows = moments[plan.responses[0]].count;
  if (empty.length === rows)
    throw new UndueError("NO_ROWS", "no rows are left: every one has zero trials. Check the columns in cbind().");
  const isRate = isDiscrete && fraction !== undefined && !notCount;
  const dropped =
    empty.length > 0 ? { ...data.dropped, zeroWeight: (data.dropped.zeroWeight ?? 0) + empty.length } : data.dropped;
  return {
    data: { ...withoutRows(data, empty), dropped },
    spec: { ...family, isRate, isCount: isDiscrete && !notCount },
    saturated: saturated[isRate ? 1 : 0],
    canOverdisperse: isDiscrete && !plain && (!hasTrials || isRate || trials > rows - empty.length),
  };
}
