import { fold, foldEach, withInputRows } from "../dataset/dataset.js";
import type { Pass } from "../dataset/pass.js";
import { BOOTSTRAP_RANKINGS, MEASURES, type Measure, type Ranking } from "../deletion/measures.js";
import type { DiagnoseOptions } from "../deletion/options.js";
import { deletionSetupOf } from "../deletion/setup.js";
import { UndueError } from "../errors.js";
import type { Piece } from "../execution/piece.js";
import type { Progress } from "../execution/runtime.js";
import type { Fitted } from "../models/fit-model.js";
import { modelOf } from "../models/registry.js";
import { donorPass } from "../nulls/bootstrap/donors.js";
import type { ScreenWidth } from "../nulls/null-law.js";
import { nullMethodOf } from "../nulls/registry.js";
import { curveOf } from "../terms/plan.js";
import type { JudgingSetup } from "./assessor.js";
import { scorePass, type Scores } from "./score-pass.js";

/** A fit that is ready to have its units judged. */
export interface Diagnosis {
  fitted: Fitted;
  setup: JudgingSetup;
  measures: Measure[];
  exact: boolean;
  options: DiagnoseOptions;
  judged: JudgedPiece[];
}

/** A piece whose units are judged. */
export interface JudgedPiece {
  piece: Piece;
  /** The position among the data's pieces of the one that it comes from. */
  base: number;
  /** If given, only the units with these rows are judged, as ones that the fit has not seen. */
  unseen?: Float64Array;
  /** If given, the units with these rows have been picked out already, and a screened run scores no others. */
  chosen?: Float64Array;
}

/** Why a model lacks a measure, or undefined if it has it. */
function lack(measure: Measure, { data, fit }: Fitted): string | undefined {
  if (["residual", "relativeLeverage", "influenceProbability"].includes(measure) && data.design.unit !== "row")
    return "it is for single rows: add --unit row";
  if (["cookWhole", "dfit", "parametricLeverage"].includes(measure) && !curveOf(data.design.plan))
    return "the formula has no s() or bs(): leave it out";
  if (["parametricLeverage", "outlierTest"].includes(measure) && !modelOf(fit).abilities.includes("row-precision"))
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

/** Settles what is measured, and calibrates the fit's null law on the data. */
export async function calibrated(fitted: Fitted, options: DiagnoseOptions): Promise<Diagnosis> {
  const { fit, summary, data } = fitted;
  const setup = deletionSetupOf(fitted, options);
  const asked: readonly string[] = options.measures === "all" ? ["all"] : (options.measures ?? []);
  for (const measure of asked) requireMeasure(measure, fitted);
  if (options.bootstrap !== undefined && !modelOf(fit).simulate)
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      `--bootstrap draws responses from the model, and ${summary.model} does not say how. Use a likelihood model, or scaledCook.`,
    );
  return {
    fitted,
    setup: { ...setup, calibration: await nullMethodOf(fit).calibrate(fitted) },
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
  const { fitted, setup, options } = diagnosis;
  if (options.bootstrap === undefined) return diagnosis;
  const { donors } = await fold(fitted.data, donorPass, setup.seed);
  return { ...diagnosis, setup: { ...setup, bootstrap: { samples: options.bootstrap, donors } } };
}

/** Runs a pass over the judged pieces. Its parameters say which rows of each, if any, the fit has not seen. */
export function foldJudged<Parameters, State>(
  { fitted, judged }: Diagnosis,
  pass: Pass<Parameters & Pick<JudgedPiece, "unseen" | "chosen">, State>,
  parameters: Parameters,
  stage: Progress["stage"],
  cost?: number,
): Promise<State> {
  const data = { ...fitted.data, pieces: judged.map(({ piece }) => piece) };
  return foldEach(
    data,
    pass,
    (position) => ({ ...parameters, unseen: judged[position].unseen, chosen: judged[position].chosen }),
    stage,
    cost,
  );
}

/** Deletes every unit. How much of the p-values is needed depends on the rule. */
export function scoreUnits(
  diagnosis: Diagnosis,
  screen: ScreenWidth | null,
  ranking: Ranking,
  keepsScaled = false,
): Promise<Scores> {
  const { fitted, setup, measures } = diagnosis;
  requireMeasure(ranking, fitted);
  if ((BOOTSTRAP_RANKINGS as readonly string[]).includes(ranking) && !setup.bootstrap)
    throw new UndueError("BAD_OPTION", `--rank-by ${ranking} needs --bootstrap.`);
  return foldJudged(
    diagnosis,
    scorePass,
    { setup, screen, ranking, keepsScaled, sumsUnits: measures.includes("localInfluence") },
    "scoring",
    setup.bootstrap?.samples,
  );
}

/** Records carry the measures that their rule goes by. */
export function withMeasures(diagnosis: Diagnosis, added: string[]): Diagnosis {
  return {
    ...diagnosis,
    measures: MEASURES.filter((measure) => added.includes(measure) || diagnosis.measures.includes(measure)),
  };
}

/** The same diagnosis, on data that has the input's own rows for at least the clusters with these keys. */
export async function withInputRowsOf(diagnosis: Diagnosis, keys: string[]): Promise<Diagnosis> {
  const data = await withInputRows(diagnosis.fitted.data, keys);
  if (data === diagnosis.fitted.data) return diagnosis;
  return {
    ...diagnosis,
    fitted: { ...diagnosis.fitted, data },
    judged: data.pieces.map((piece, base) => ({ piece, base })),
  };
}
