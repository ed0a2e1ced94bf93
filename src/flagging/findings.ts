import { messageOf, UndueError } from "../errors.js";
import { rereadTopRows } from "../incremental/reread.js";
import { comparer } from "../influence/bootstrap/fields.js";
import { withBootstrap, type Diagnosis } from "../influence/diagnosis.js";
import { outlierBound } from "../influence/local.js";
import { eigenDirections } from "../influence/readout.js";
import { checkFlip } from "../influence/sets/flip.js";
import { byName, labelled, only, type Fitted } from "../models/fit-model.js";
import { factored, invertFactored } from "../numerics/cholesky.js";
import { mirrored, product, sandwich } from "../numerics/dense.js";
import type { FlagOptions } from "../options.js";
import type { EvidenceRequest } from "../report/evidence.js";
import { Gatherer } from "../report/gatherer.js";
import type { InfluenceRecord, Summary } from "../results.js";
import { conclude, doubts } from "./conclusions.js";
import { addProbabilities } from "./leverage-cutoff.js";
import { peel } from "./peel.js";
import { reasonsOf, type Rule } from "./rules.js";
import { select } from "./selection.js";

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

/** Cluster sandwich errors, from the scores' cross-products in whitened coordinates. */
function robustErrors(
  { fit, toCoefficients: byInformation, whitening, names }: Fitted,
  meat: Float64Array,
): Float64Array {
  const [p, r] = [names.length, fit.responses?.names.length ?? 1];
  const size = p * r;
  const bread = fit.bread && factored(sandwich(whitening, fit.bread, p), p);
  const toCoefficients = bread ? product(byInformation, invertFactored(bread, p), p) : byInformation;
  const map = new Float64Array(size * size).map((_, at) => {
    const [row, column] = [Math.floor(at / size), at % size];
    return (
      (fit.responses?.root[Math.floor(column / p) * r + Math.floor(row / p)] ?? 1) *
      toCoefficients[(row % p) * p + (column % p)]
    );
  });
  const covariance = sandwich(map, mirrored(meat, size), size);
  return new Float64Array(size).map((_, j) => Math.sqrt(Math.max(0, covariance[j * size + j])));
}

/** Judges every unit, yields the records to be written, and returns the summary. */
export async function* findings(
  full: Diagnosis,
  rule: Rule,
  options: FlagOptions,
  evidence?: EvidenceRequest,
): AsyncGenerator<InfluenceRecord[], Summary> {
  const { all = false } = options;
  if (options.flip !== undefined) checkFlip(full.fitted, options.flip);
  const peeled = options.peel ? await peel(full, rule) : undefined;
  const selection = await select(await withBootstrap(peeled?.diagnosis ?? full), rule, all ? null : "narrow");
  const {
    scores,
    totals,
    diagnosis: { fitted, yardstick, measures },
  } = selection;
  const { summary, names, data } = fitted;
  const { rule: description, cutoffs } = rule.describe(totals);
  const conclusions = await conclude(full, selection, peeled, options);
  const reread = await rereadTopRows(selection);
  const compareWithAll = yardstick.bootstrap && comparer(scores.pools, selection.cooks());

  const sorts = (all ? scores.units : selection.flagged) * (names.length + 10) <= SORTED_VALUES;
  const gathered: { record: InfluenceRecord; firstRow: number }[] = [];
  const dominant = new Map(scores.dominant.map((unit) => [unit.id, { ...unit, flagged: false }]));
  const compare = bySuspicion(rule, description);
  const gatherer = evidence && new Gatherer(selection, compare);
  let failedRefits = 0;
  for await (const { records, firstRows } of selection.describe(all)) {
    records.forEach((record, i) => {
      if (measures.includes("influenceProbability")) addProbabilities(record, totals, rule.alpha ?? 0.05);
      if (reread && record.flagged) record.topRows = reread.get(record.id) ?? [];
      compareWithAll?.(record);
      record.reasons = reasonsOf(rule, record, totals);
      const unit = dominant.get(record.id);
      if (unit) unit.flagged = record.flagged;
      if (record.cookExact === null && record.status === "ok") failedRefits++;
      gatherer?.offer(record);
      if (sorts) gathered.push({ record, firstRow: firstRows[i] });
    });
    if (!sorts) yield records;
  }
  yield gathered
    .sort((a, b) => (all ? 0 : compare(a.record, b.record)) || a.firstRow - b.firstRow)
    .map(({ record }) => record);

  const { unit, plan } = data.design;
  const warnings = [...summary.warnings, ...doubts(selection, description), ...conclusions.warnings];
  try {
    if (gatherer) evidence.receive(await gatherer.gather(evidence.omitRows));
  } catch (error) {
    // The flags are worth having without their pictures.
    if (error instanceof UndueError && error.code === "CANCELLED") throw error;
    warnings.push(`the report has the verdict alone, since its list and plots could not be made: ${messageOf(error)}`);
  }
  if (failedRefits > 0)
    warnings.push(`the model could not be refitted without ${failedRefits} of the units, so their cookExact is null.`);
  return {
    formatVersion: 1,
    ...summary,
    rows: full.fitted.summary.rows,
    clusters: full.fitted.summary.clusters,
    robustStandardErrors:
      summary.clusters > 1
        ? only(
            Object.keys(summary.coefficients),
            byName(labelled(fitted.fit, names), robustErrors(fitted, scores.meat)),
          )
        : null,
    unit: typeof unit === "number" ? (plan.groupings[unit].columns.at(-1) ?? "") : unit,
    units: scores.units,
    rule: description,
    ...(cutoffs && { cutoffs }),
    flagged: selection.flagged,
    notEstimable: scores.notEstimable,
    dominant: [...dominant.values()],
    ...(measures.includes("cookComponents") && { directions: eigenDirections(yardstick.metric).described }),
    ...(selection.parts && {
      largestCurvature: Object.fromEntries(
        selection.parts.map(({ name, curvature }) => [name.toLowerCase() || "whole", curvature]),
      ),
    }),
    ...(measures.includes("outlierTest") && unit === "row" && { outlierBound: outlierBound(scores.units) }),
    ...conclusions,
    ...(data.state && { state: data.state }),
    warnings,
  };
}
