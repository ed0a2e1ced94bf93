import { withMeasures, type Diagnosis } from "../influence/diagnosis.js";
import { byName } from "../models/fit-model.js";
import { mirrored, sandwich } from "../numerics/dense.js";
import type { InfluenceRecord, Summary } from "../results.js";
import { addProbabilities } from "./leverage-cutoff.js";
import { reasonsOf, type Rule } from "./rules.js";
import { Selection } from "./selection.js";

/** Up to this many values in all, records are gathered and sorted; more are written as they are stored. */
const SORTED_VALUES = 1_000_000;

/** Not estimable first, then by p-value or by the rule's measure. */
function bySuspicion(rule: Rule, description: Summary["rule"]): (a: InfluenceRecord, b: InfluenceRecord) => number {
  const size = (record: InfluenceRecord): number =>
    (rule.ranking === "cook" ? (record.cookExact ?? record.cook) : record[rule.ranking]) ?? 0;
  return (a, b) =>
    Number(a.status === "ok") - Number(b.status === "ok") ||
    (description.name === "fdr" ? (a.pValue ?? 0) - (b.pValue ?? 0) : 0) ||
    size(b) - size(a);
}

function doubts({ flagged, scores: { units, notEstimable } }: Selection, rule: Summary["rule"]): string[] {
  const unexpected = flagged - notEstimable;
  if (notEstimable >= 5 && notEstimable > units / 2)
    return [
      `${notEstimable} of ${units} units cannot be deleted without losing a coefficient. If the cluster is also a factor in the formula, make it a random effect.`,
    ];
  if (rule.name !== "fdr" || unexpected < 5 || unexpected <= units * (units >= 1000 ? 0.05 : 0.1)) return [];
  return [
    `${unexpected} of ${units} units are flagged: so many that the model itself is in doubt. Look for a missing term or random effect, a curved trend, or a response that needs a log.`,
  ];
}

/** Judges every unit, yields the records to be written, and returns the summary. */
export async function* findings(
  diagnosis: Diagnosis,
  rule: Rule,
  all: boolean,
): AsyncGenerator<InfluenceRecord[], Summary> {
  const { summary, names, toCoefficients, data } = diagnosis.fitted;
  const scores = await diagnosis.score(rule.screens && !all, rule.ranking);
  const isByRow = data.design.unit === "row" && !diagnosis.yardstick.metric.projector;
  const totals = {
    units: scores.units,
    coefficients: names.length,
    isByRow,
    meanRelativeLeverage: scores.relativeLeverage / (scores.units - scores.notEstimable),
  };
  const { rule: description, cutoffs } = rule.describe(totals);
  const measured = withMeasures(diagnosis, [rule.ranking, ...(rule.measures ?? [])]);
  const selection = new Selection(measured, scores);
  await selection.decide(rule, totals);

  const sorts = (all ? scores.units : selection.flagged) * (names.length + 10) <= SORTED_VALUES;
  const gathered: { record: InfluenceRecord; firstRow: number }[] = [];
  const dominant = new Map(scores.dominant.map((unit) => [unit.id, { ...unit, flagged: false }]));
  let failedRefits = 0;
  for await (const { records, firstRows } of selection.describe(all)) {
    records.forEach((record, i) => {
      if (measured.measures.includes("influenceProbability")) addProbabilities(record, totals, rule.alpha ?? 0.05);
      record.reasons = reasonsOf(rule, record, totals);
      const unit = dominant.get(record.id);
      if (unit) unit.flagged = record.flagged;
      if (record.cookExact === null && record.status === "ok") failedRefits++;
      if (sorts) gathered.push({ record, firstRow: firstRows[i] });
    });
    if (!sorts) yield records;
  }
  const compare = bySuspicion(rule, description);
  yield gathered
    .sort((a, b) => (all ? 0 : compare(a.record, b.record)) || a.firstRow - b.firstRow)
    .map(({ record }) => record);

  const p = names.length;
  const robust = sandwich(toCoefficients, mirrored(scores.meat, p), p);
  const { unit, plan } = data.design;
  const warnings = [...summary.warnings, ...doubts(selection, description)];
  if (failedRefits > 0)
    warnings.push(`the model could not be refitted without ${failedRefits} of the units, so their cookExact is null.`);
  return {
    formatVersion: 1,
    ...summary,
    robustStandardErrors:
      summary.clusters > 1
        ? byName(
            names,
            names.map((_, j) => Math.sqrt(Math.max(0, robust[j * p + j]))),
          )
        : null,
    unit: typeof unit === "number" ? (plan.groupings[unit].columns.at(-1) ?? "") : unit,
    units: scores.units,
    rule: description,
    ...(cutoffs && { cutoffs }),
    flagged: selection.flagged,
    notEstimable: scores.notEstimable,
    dominant: [...dominant.values()],
    warnings,
  };
}
