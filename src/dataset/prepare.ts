import { revivedError, UndueError } from "../errors.js";
import type { Runtime } from "../execution/runtime.js";
import { badFormula } from "../formula/expand.js";
import { LIMITS } from "../limits.js";
import { centredBasis } from "../terms/basis.js";
import type { Design } from "../terms/design.js";
import { effectLevels } from "../terms/effects.js";
import { layoutOf } from "../terms/layout.js";
import { groupingColumn, type Plan } from "../terms/plan.js";
import { findStructure } from "./crossing.js";
import { withImpossible, type Dataset } from "./dataset.js";
import type { StagedInput } from "./input.js";
import { learnLessons } from "./lessons.js";
import { findLevels } from "./levels.js";
import type { Nesting } from "./nesting.js";
import { regroup } from "./regroup.js";
import { settleText } from "./text-numbers.js";
import { settleWords, withEventMoments } from "./words.js";

export const DROPPED: Record<string, string> = {
  filtered: "do not meet --where",
  missingSegment: "have no value for --by",
  missingKey: "have no cluster key",
  missingValue: "lack a value that the model uses",
  zeroWeight: "have weight zero",
};

function noRowsError({ rowsRead, dropped, origins }: StagedInput): UndueError {
  const where = origins.length === 1 ? origins[0].name : "the input";
  if (rowsRead === 0)
    return new UndueError("NO_ROWS", `${where} has no rows. Check the path or the query that feeds it.`);
  const reasons = Object.entries(dropped).map(([reason, rows]) => `${rows} ${DROPPED[reason]}`);
  return new UndueError(
    "NO_ROWS",
    `no rows are left in ${where}: ${reasons.join(", ")}. ${dropped.filtered ? "Check the condition." : "Look for a column that is empty."}`,
  );
}

export function designOf(
  plan: Plan,
  levels: Design["levels"],
  moments: Design["moments"],
  { cluster, levels: groupings, nuisance }: Nesting,
): Design {
  const large = (nuisance ?? []).flatMap(({ source }) => ("variable" in source ? [source.variable] : []));
  const terms = plan.fixed.terms.filter((term) => !large.includes(term[0]));
  const fixed = layoutOf(
    { intercept: plan.fixed.intercept || large.length > 0, terms },
    plan,
    levels,
    LIMITS.coefficients,
    "coefficients",
  );
  const repeated = fixed.names.find((name, column) => fixed.names.indexOf(name) < column);
  if (repeated !== undefined)
    throw badFormula(`two coefficients would both be named ${repeated}. Wrap one of their columns in I() or factor().`);
  const unit = cluster === undefined ? "row" : plan.unit === cluster ? "cluster" : plan.unit;
  return {
    plan,
    levels,
    moments,
    fixed,
    basis: centredBasis(fixed, moments),
    effects: effectLevels(plan, groupings, levels, moments),
    ...(nuisance && { nuisance }),
    cluster,
    unit,
    rowFormat: "raw",
  };
}

export async function prepareDataset(
  given: Plan,
  staged: StagedInput,
  runtime: Runtime,
  warnings: string[],
): Promise<Dataset> {
  if (staged.failure) throw revivedError(staged.failure);
  if (staged.pieces.length === 0) throw noRowsError(staged);
  const { plan, input: complete } = learnLessons(given, staged, runtime.store);
  const input = settleText(plan, settleWords(plan, complete, runtime.store), runtime.store, warnings);
  const levels = findLevels(plan, input, runtime.store, warnings);
  const moments = withEventMoments(plan, levels, input, runtime.store);
  const design = designOf(plan, levels, moments, findStructure(plan, levels, input.pieces, runtime.store, warnings));
  const { cluster } = design;
  const key = cluster === undefined ? undefined : groupingColumn(cluster);
  // Segments are stored side by side, so one of them cannot release its rows.
  const pieces = await regroup(input.pieces, key, runtime, plan.by === undefined);
  const data = { design, pieces, origins: input.origins, dropped: input.dropped, warnings, runtime };
  if (!plan.keepsFaults) return data;
  return withImpossible(
    { ...data, unusable: { impossible: { rows: [], variables: [] }, blanks: input.blanks } },
    input.impossible,
  );
}
