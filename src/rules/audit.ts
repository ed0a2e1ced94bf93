import { columnName } from "../audit/columns.js";
import { explainFindings, type Explained, type Explanations } from "../audit/explain/findings.js";
import { mostFlagged } from "../audit/extremes.js";
import { periodRecords, unmeasuredRecord } from "../audit/period-deletion.js";
import { Search, type Searched } from "../audit/search.js";
import { sturdyFit } from "../audit/sturdy-fit.js";
import type { Dataset } from "../dataset/dataset.js";
import { revivedError } from "../errors.js";
import { estimatesOf } from "../models/fit-model.js";
import { nightOf } from "../nightly/night.js";
import { count } from "../numerals.js";
import { holds, joined } from "../numerics/buffers.js";
import type { InfluenceRecord } from "../results.js";
import type { Cutoff } from "../scoring/cutoff.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { Selection } from "../scoring/selection.js";
import { byMeasure, selectBy, type Rule } from "./rule.js";
import type { RuleSettings } from "./settings.js";

/** With fewer clusters than this, how much they differ can be learnt only roughly. */
const FEW_CLUSTERS = 30;

function warningsOf({ overview: { clusters, calendar }, isSettled }: Searched, data: Dataset): string[] {
  const { plan } = data.design;
  const warnings: string[] = [];
  if (clusters < FEW_CLUSTERS)
    warnings.push(
      `with ${count(clusters, "cluster")} there are too few to learn how much clusters differ, so the audit goes mainly by their rows. A cluster that is wrong throughout is found only if it is very far off.`,
    );
  if (plan.time !== undefined && calendar.starts.length === 0 && !nightOf(data) && !data.isUnfinished)
    warnings.push(
      `too few clusters share their values of ${columnName(plan, plan.time)}, or it has too few values, to make periods. The audit cannot see a load that is wrong for everyone.`,
    );
  if (!isSettled)
    warnings.push(
      "the audit did not settle, so its findings are those of its last round. The model may not suit the data.",
    );
  return warnings;
}

/** Impossible values in more clusters than could be flagged are the model's fault, as when a log meets many zeros. */
function checkImpossible({ clusters, overview }: Searched, { unusable }: Dataset): void {
  const affected = [...clusters.values()].filter((failures) =>
    failures.some(({ test }) => test === "impossible"),
  ).length;
  if (unusable?.impossible.first && affected > mostFlagged(overview.clusters))
    throw revivedError(unusable.impossible.first);
}

/** The units that hold suspect rows, scored against the fit to all the data. */
function selectSuspects(
  full: Diagnosis,
  { located }: Searched,
  { clusters }: Explanations,
  settings: RuleSettings,
): Promise<Selection> {
  const suspect = joined([...clusters.values()].map(({ rows }) => rows)).sort();
  const judged = full.judged.map((piece) => ({
    ...piece,
    chosen: located[piece.base].ofClusters.filter((row) => holds(suspect, row)),
  }));
  const cutoff: Cutoff = {
    ranking: "cook",
    takesChosen: true,
    verdict: () => (_, __, ___, ____, isChosen) => isChosen,
  };
  return selectBy({ ...full, judged }, cutoff, settings);
}

function annotated(record: InfluenceRecord, scope: "cluster" | "period", found?: Explained): InfluenceRecord {
  return Object.assign(
    record,
    { scope },
    found && { reasons: ["stands-out"], pattern: found.pattern, finding: found.finding },
  );
}

/** Flags the clusters and the periods that stand out from their peers, and names the fault in each. */
export const auditRule: Rule = {
  takes: ["alpha"],
  needsFaults: true,
  fit: sturdyFit,
  async decide(full, settings) {
    const { alpha = 0.05 } = settings;
    const search = await Search.open(full.fitted.data, alpha);
    const searched = await search.run(full.fitted, full.options);
    checkImpossible(searched, search.data);
    const all = await explainFindings(search.data, searched);
    const night = nightOf(search.data);
    const reviewed = await night?.review(search.data, searched.overview.calendar, all);
    const { found: explanations = all, standing = [], suspects: earlier = [], unreadRows = 0 } = reviewed ?? {};
    const { clusters, periods } = explanations;
    const selection = await selectSuspects(full, searched, explanations, settings);

    // A cluster whose suspect rows are in no fit has no scored unit, and still needs a record.
    const unscored = new Map(clusters);
    if (full.fitted.data.pieces.some(({ without }) => without))
      for (const { cluster } of await selection.flaggedRows(true)) unscored.delete(cluster);
    else unscored.clear();
    const ofPeriods = await periodRecords(full, searched.overview.calendar, periods);
    const others = [
      ...[...periods.values()].map((found, i) => annotated(ofPeriods[i], "period", found)),
      ...[...unscored].map(([key, found]) => annotated(unmeasuredRecord(key), "cluster", found)),
    ];
    for (const record of others) night?.note(record);
    others.push(...standing);
    const suspects = [...periods.values(), ...clusters.values(), ...earlier].map(({ id, pattern, rows }) => ({
      id,
      pattern,
      rows,
    }));
    const without = clusters.size + periods.size > 0 && (await search.comparableFit(searched, full.fitted));
    const audit = {
      periods: searched.overview.calendar.starts.length,
      flaggedPeriods: others.filter(({ scope }) => scope === "period").length,
      suspectRows:
        joined(suspects.map(({ rows }) => rows))
          .sort()
          .filter((row, i, all) => row !== all[i - 1]).length + unreadRows,
      rounds: searched.rounds,
    };
    return {
      selection,
      others,
      suspects,
      audited: { data: search.data, calendar: searched.overview.calendar, found: explanations },
      summary: {
        rule: { name: "audit", alpha },
        audit,
        withoutFlagged: without ? estimatesOf(without.summary) : undefined,
      },
      warnings: warningsOf(searched, search.data),
      // Overdispersion and a dummy for each cluster mislead the model's own test, and not one that learns from peers.
      dismisses: (warning) => /are overdispersed|without losing a coefficient/.test(warning),
      complete(record) {
        annotated(record, "cluster", record.flagged ? clusters.get(record.cluster) : undefined);
        // Only a run over all units has the p-values that a q-value needs.
        if (!settings.all) record.qValue = null;
        if (record.flagged) night?.note(record);
      },
      compare: byMeasure("cook"),
    };
  },
};
