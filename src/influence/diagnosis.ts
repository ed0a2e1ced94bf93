import { UndueError } from "../errors.js";
import type { Fitted } from "../models/fit-model.js";
import { MEASURES, type DiagnoseOptions, type Measure, type Ranking } from "../options.js";
import { fold } from "../prepare/dataset.js";
import type { Yardstick } from "./assessor.js";
import { metricOf } from "./metric.js";
import { scorePass, type Scores } from "./score-pass.js";

/** A fit that is ready to have its units judged. */
export interface Diagnosis {
  fitted: Fitted;
  yardstick: Yardstick;
  measures: Measure[];
  exact: boolean;
  /** Deletes every unit. How much of the p-values is needed depends on the rule, so the rule calls this. */
  score(screen: boolean, ranking: Ranking): Promise<Scores>;
}

/** Why a model lacks a measure, or undefined if it has it. */
function lack(measure: Measure, { data, fit }: Fitted): string | undefined {
  if (["residual", "relativeLeverage", "influenceProbability"].includes(measure) && data.design.unit !== "row")
    return "it is for single rows: add --unit row";
  if (measure === "shiftVariance" && fit.report.correlation?.structure === "unstructured")
    return "unstructured errors have no one dispersion: leave it out";
  return undefined;
}

function requireMeasure(measure: string, fitted: Fitted): void {
  const reason = (MEASURES as readonly string[]).includes(measure) ? lack(measure as Measure, fitted) : undefined;
  if (reason) throw new UndueError("BAD_OPTION", `the measure ${measure} is not available here, because ${reason}.`);
}

export function diagnosisOf(fitted: Fitted, options: DiagnoseOptions): Diagnosis {
  const { fit, names, whitening, toCoefficients } = fitted;
  const yardstick = {
    fit,
    names,
    whitening,
    toCoefficients,
    metric: metricOf(fitted, options),
    seed: options.seed ?? 1,
  };
  const asked: readonly string[] = options.measures === "all" ? ["all"] : (options.measures ?? []);
  for (const measure of asked) requireMeasure(measure, fitted);
  return {
    fitted,
    yardstick,
    measures: MEASURES.filter(
      (measure) => asked.includes(measure) || (asked.includes("all") && !lack(measure, fitted)),
    ),
    exact: options.exact ?? false,
    score(screen, ranking) {
      requireMeasure(ranking, fitted);
      return fold(fitted.data, scorePass, { yardstick, screen, ranking }, "scoring");
    },
  };
}

/** Records carry the measures that their rule goes by. */
export function withMeasures(diagnosis: Diagnosis, added: string[]): Diagnosis {
  return {
    ...diagnosis,
    measures: MEASURES.filter((measure) => added.includes(measure) || diagnosis.measures.includes(measure)),
  };
}
