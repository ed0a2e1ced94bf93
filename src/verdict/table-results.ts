import { rowsOf } from "../execution/piece.js";
import type { TableRows } from "../metrics/table-rows.js";
import type { InfluenceRecord, Summary } from "../results.js";
import { addUnjudged } from "./incident.js";
import type { TableVerdict } from "./judge-table.js";
import { countDistinct, unmeasuredRecord } from "./suspects.js";

/** The records of an audit that has no model, the latest fault first. With `all`, sound series have one too. */
export function tableRecords({ findings, series }: TableVerdict, all = false): InfluenceRecord[] {
  const flagged = findings.map(({ id, of, pattern, finding, size, cook, leverage }): InfluenceRecord => ({
    ...unmeasuredRecord(id),
    ...{ size, cook, leverage, pattern, finding, reasons: ["stands-out"] },
    scope: of === "period" ? "period" : "cluster",
  }));
  const isFlagged = new Set(findings.filter(({ of }) => of === "series").map(({ id }) => id));
  const sound = all ? series.filter((id) => !isFlagged.has(id)) : [];
  return [
    ...flagged,
    ...sound.map((id): InfluenceRecord => ({ ...unmeasuredRecord(id), flagged: false, scope: "cluster" })),
  ];
}

/** Its summary, in which the fields of a model are empty. `leftOut` are the columns that were not read. */
export function tableSummary(
  { findings, series, columns, grid, notJudged }: TableVerdict,
  { pieces, keyNames, filtered }: TableRows & { filtered: number },
  { alpha = 0.05, leftOut, warnings }: { alpha?: number; leftOut: { reason: string }[]; warnings: string[] },
): Summary {
  const units = series.length || 1;
  const unjudged = structuredClone(notJudged);
  for (const { reason } of leftOut) addUnjudged(unjudged, "columns", reason, 1);
  return {
    formatVersion: 1,
    ...{ formula: "", model: "", converged: true, coefficients: {}, standardErrors: {}, aliased: [], dispersion: 0 },
    rows: rowsOf(pieces),
    rowsDropped: filtered > 0 ? { filtered } : {},
    clusters: units,
    clusterColumn: keyNames.join() || null,
    warnings,
    robustStandardErrors: null,
    unit: "cluster",
    units,
    rule: { name: "audit", alpha },
    flagged: findings.length,
    notEstimable: 0,
    dominant: [],
    audit: {
      periods: grid?.bins.length ?? 0,
      flaggedPeriods: findings.filter(({ of }) => of === "period").length,
      suspectRows: countDistinct(findings),
      rounds: 1,
      series: units,
      columns,
    },
    notJudged: unjudged,
  };
}
