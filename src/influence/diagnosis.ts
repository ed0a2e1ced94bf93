import type { Piece } from "../data/piece.js";
import { UndueError } from "../errors.js";
import type { Fitted } from "../models/fit-model.js";
import { modelOf } from "../models/registry.js";
import { type DiagnoseOptions, type Measure, type Ranking } from "../options.js";
import { fold } from "../prepare/dataset.js";
import type { Yardstick } from "./assessor.js";
import { donorPass } from "./bootstrap/donors.js";
import { BOOTSTRAP_RANKINGS, MEASURES } from "./measures.js";
import { metricOf } from "./metric.js";
import type { Screen } from "./null-law.js";
import { scorePass, type Scores } from "./score-pass.js";

/** A fit that is ready to have its units judged. */
export interface Diagnosis {
  fitted: Fitted;
  yardstick: Yardstick;
  measures: Measure[];
  exact: boolean;
  options: DiagnoseOptions;
  /** The pieces whose units are judged, each with the position of the piece of the data that it comes from. */
  judged: { piece: Piece; base: number }[];
}

/** Why a model lacks a measure, or undefined if it has it. */
function lack(measure: Measure, { data, fit }: Fitted): string | undefined {
  if (["residual", "relativeLeverage", "influenceProbability"].includes(measure) && data.design.unit !== "row")
    return "it is for single rows: add --unit row";
  if (["cookWhole", "dfit", "parametricLeverage"].includes(measure) && !data.design.plan.curve)
    return "the formula has no s() or bs(): leave it out";
  if (["parametricLeverage", "outlierTest"].includes(measure) && fit.model !== "gaussian")
    return "it is for Gaussian models of one response: leave it out";
  if (["dfit", "localInfluence"].includes(measure) && fit.responses) return "it is for one response: leave it out";
  if (measure === "shiftVariance" && fit.report.correlation?.structure === "unstructured")
    return "unstructured errors have no one dispersion: leave it out";
  return undefined;
}

function requireMeasure(measure: string, fitted: Fitted): void {
  const reason = (MEASURES as readonly string[]).includes(measure) ? lack(measure as Measure, fitted) : undefined;
  if (reason) throw new UndueError("BAD_OPTION", `the measure ${measure} is not available here, because ${reason}.`);
}

export function diagnosisOf(fitted: Fitted, options: DiagnoseOptions): Diagnosis {
  const { fit, names, whitening, toCoefficients, summary, data } = fitted;
  const targets = { coefficients: options.coefficients, contrasts: options.contrasts };
  const yardstick = {
    fit,
    names,
    whitening,
    toCoefficients,
    metric: metricOf(fitted, targets),
    seed: options.seed ?? 1,
    rows: summary.rows,
    fitOptions: fitted.options,
    targets,
  };
  const asked: readonly string[] = options.measures === "all" ? ["all"] : (options.measures ?? []);
  for (const measure of asked) requireMeasure(measure, fitted);
  if (options.bootstrap !== undefined && !modelOf(fit).simulate)
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      `--bootstrap draws responses from the model, and ${summary.model} does not say how. Use a likelihood model, or scaledCook.`,
    );
  return {
    fitted,
    yardstick,
    measures: MEASURES.filter(
      (measure) => asked.includes(measure) || (asked.includes("all") && !lack(measure, fitted)),
    ),
    exact: options.exact ?? false,
    options,
    judged: data.pieces.map((piece, base) => ({ piece, base })),
  };
}

/** Draws the donors, if there is to be a bootstrap. */
export async function withBootstrap(diagnosis: Diagnosis): Promise<Diagnosis> {
  const { fitted, yardstick, options } = diagnosis;
  if (options.bootstrap === undefined) return diagnosis;
  const { donors } = await fold(fitted.data, donorPass, yardstick.seed);
  return { ...diagnosis, yardstick: { ...yardstick, bootstrap: { samples: options.bootstrap, donors } } };
}

/** Deletes every unit. How much of the p-values is needed depends on the rule. */
export function scoreUnits(
  { fitted, yardstick, judged, measures }: Diagnosis,
  screen: Screen | null,
  ranking: Ranking,
): Promise<Scores> {
  requireMeasure(ranking, fitted);
  if ((BOOTSTRAP_RANKINGS as readonly string[]).includes(ranking) && !yardstick.bootstrap)
    throw new UndueError("BAD_OPTION", `--rank-by ${ranking} needs --bootstrap.`);
  const data = { ...fitted.data, pieces: judged.map(({ piece }) => piece) };
  return fold(
    data,
    scorePass,
    { yardstick, screen, ranking, sumsUnits: measures.includes("localInfluence") },
    "scoring",
    yardstick.bootstrap?.samples,
  );
}

/** Records carry the measures that their rule goes by. */
export function withMeasures(diagnosis: Diagnosis, added: string[]): Diagnosis {
  return {
    ...diagnosis,
    measures: MEASURES.filter((measure) => added.includes(measure) || diagnosis.measures.includes(measure)),
  };
}
