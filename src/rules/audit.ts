import type { Dataset } from "../dataset/dataset.js";
import { revivedError } from "../errors.js";
import { estimatesOf } from "../models/fit-model.js";
import { nightOf } from "../nightly/night.js";
import { count } from "../numerals.js";
import { joined } from "../numerics/buffers.js";
import { columnName } from "../peers/columns.js";
import { explainFindings, type Explanations, type Placed } from "../peers/explain/findings.js";
import { manyOf } from "../peers/extremes.js";
import { Search, type Searched } from "../peers/search.js";
import { judgeSeriesOf } from "../peers/series-verdict.js";
import { setRecords } from "../peers/set-records.js";
import { sturdyFit } from "../peers/sturdy-fit.js";
import type { InfluenceRecord } from "../results.js";
import type { Cutoff } from "../scoring/cutoff.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { Selection } from "../scoring/selection.js";
import { countDistinct, type Explained } from "../verdict/suspects.js";
import { byMeasure, selectBy, type Rule } from "./rule.js";
import type { RuleSettings } from "./settings.js";

/** With fewer clusters than this, how much they differ can be learnt only roughly. */
const FEW_CLUSTERS = 30;

function warningsOf({ overview: { clusters, grid, series }, isSettled }: Searched, data: Dataset): string[] {
  const { plan } = data.design;
  const warnings: string[] = [];
  if (clusters < FEW_CLUSTERS && !(series && clusters === 1))
    warnings.push(
      `with ${count(clusters, "cluster")} there are too few to learn how much clusters differ, so the audit goes mainly by their rows. A cluster that is wrong throughout is found only if it is very far off.`,
    );
  if (plan.time !== undefined && !grid && !nightOf(data) && !data.isUnfinished)
    warnings.push(
      `too few clusters share their values of ${columnName(plan, plan.time)}, or it has too few values, to make periods. The audit cannot see a load that is wrong for everyone.`,
    );
  if (!isSettled)
    warnings.push(
      "the audit did not settle, so its findings are those of its last round. The model may not suit the data.",
    );
  return warnings;
}

/** Impossible values all over the data are the model's fault, as when a log meets many zeros. */
function checkImpossible({ clusters, overview }: Searched, found: Explanations, { unusable }: Dataset): void {
  const affected = [...clusters].filter(
    ([key, failures]) => found.clusters.has(key) && failures.some(({ test }) => test === "impossible"),
  );
  const periods = [...found.periods.values()].filter(({ finding }) => finding.evidence.test === "impossible");
  const isEverywhere =
    affected.length > manyOf(overview.clusters) || 2 * periods.length > (overview.grid?.bins.length ?? 0);
  if (unusable?.impossible.first && isEverywhere) throw revivedError(unusable.impossible.first);
}

/** The units that hold suspect rows, scored against the fit to all the data. */
function selectSuspects(full: Diagnosis, found: Placed[], settings: RuleSettings): Promise<Selection> {
  const chosen = joined(found.map(({ rows }) => rows)).sort();
  const judged = full.judged.map((piece) => ({ ...piece, chosen }));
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

/** Judges long clusters against their own past and short ones against their peers, and names the fault in each. */
export const auditRule: Rule = {
  takes: ["alpha", "period", "minChange", "direction"],
  needsFaults: true,
  fit: sturdyFit,
  async decide(full, settings) {
    const { alpha = 0.05 } = settings;
    const outcome = await judgeSeriesOf(full.fitted.data, { ...settings, wantsBands: settings.onBands !== undefined });
    const { grid, verdict } = outcome;
    settings.onBands?.(verdict);
    const search = await Search.open(full.fitted.data, alpha, outcome);
    const searched = await search.run(full.fitted, full.options);
    const all = await explainFindings(search.data, searched, verdict.findings);
    checkImpossible(searched, all, search.data);
    const night = nightOf(search.data);
    const reviewed = await night?.review(search.data, grid, all);
    const { found: explanations = all, standing = [], suspects: earlier = [], unreadRows = 0 } = reviewed ?? {};
    const { clusters, periods } = explanations;
    const ofUnits = [...clusters.values()].filter(({ of }) => of !== "segment");
    const selection = await selectSuspects(full, ofUnits, settings);

    // A segment is no unit of the fit, and nor is a cluster whose suspect rows are absent or in no fit.
    const unscored = new Map(clusters);
    if (clusters.size > 0) for (const { cluster } of await selection.flaggedRows(true)) unscored.delete(cluster);
    const sets = [...periods.values(), ...unscored.values()];
    const others = (await setRecords(full, sets)).map((record, i) =>
      annotated(record, i < periods.size ? "period" : "cluster", sets[i]),
    );
    for (const record of others) night?.note(record);
    others.push(...standing);
    const suspects = [...periods.values(), ...clusters.values(), ...earlier].map(({ id, pattern, rows }) => ({
      id,
      pattern,
      rows,
    }));
    const without = clusters.size + periods.size > 0 && (await search.comparableFit(searched, full.fitted));
    const audit = {
      periods: grid?.bins.length ?? 0,
      flaggedPeriods: others.filter(({ scope }) => scope === "period").length,
      suspectRows: countDistinct(suspects) + unreadRows,
      rounds: searched.rounds,
      ...(outcome.series && { series: verdict.series.length || 1, columns: verdict.columns }),
    };
    return {
      selection,
      others,
      suspects,
      audited: { data: search.data, grid, found: explanations },
      summary: {
        rule: { name: "audit", alpha },
        audit,
        notJudged: verdict.notJudged,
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
