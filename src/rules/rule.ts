import type { Explanations } from "../peers/explain/findings.js";
import type { Dataset } from "../dataset/dataset.js";
import type { Ranking } from "../deletion/measures.js";
import type { Fitted } from "../models/fit-model.js";
import type { FitOptions } from "../models/options.js";
import type { InfluenceRecord, Reason, Summary } from "../results.js";
import type { Cutoff } from "../scoring/cutoff.js";
import { withBootstrap, type Diagnosis } from "../scoring/diagnosis.js";
import { select, Selection } from "../scoring/selection.js";
import type { Grid } from "../time/grid.js";
import type { TableVerdict } from "../verdict/judge-table.js";
import type { SeriesSettings } from "../verdict/settings.js";
import type { Suspects } from "../verdict/suspects.js";
import type { RuleSettings } from "./settings.js";

/** What a rule has made of every unit. */
export interface Decision {
  selection: Selection;
  /** What the summary says of the rule and of how it went. */
  summary: Pick<Summary, "rule" | "cutoffs" | "peel" | "withoutFlagged" | "audit" | "notJudged">;
  /** Flagged records that are not those of scored units, such as a period's. */
  others?: InfluenceRecord[];
  /** The rows that each finding puts in doubt, for a rule that can tell. */
  suspects?: Suspects[];
  /** For the report of an audit: all the rows, also those that no fit used, their periods, and what was found. */
  audited?: { data: Dataset; grid?: Grid; found: Explanations };
  warnings: string[];
  /** Says which of the model's usual warnings do not bear on this rule's flags. */
  dismisses?: (warning: string) => boolean;
  /** Set if the flags are those of a test, so that too many cast doubt on the model. */
  isTest?: boolean;
  /** Gives a record the rule's own reasons. */
  complete: (record: InfluenceRecord) => void;
  /** Orders records from the most suspect. */
  compare: (a: InfluenceRecord, b: InfluenceRecord) => number;
}

/** What a pipeline gives an audit, and takes from it, that needs files. */
export interface AuditHooks extends Pick<SeriesSettings, "holidays"> {
  onBands?: (verdict: Pick<TableVerdict, "grid" | "bands">, segment?: string) => void;
}

/** One way to say which units to flag. */
export interface Rule {
  /** The settings that are for some rules only, and that this one takes. */
  takes: (keyof RuleSettings)[];
  /** Whether it needs the stored values of rows, and the rows that the model cannot use. */
  needsFaults?: boolean;
  /** Fits the model, for a rule that has a remedy when that fails. */
  fit?(data: Dataset, options: FitOptions): Promise<Fitted>;
  /** Refuses settings that do not go together, before any row is read. */
  check?(settings: RuleSettings): void;
  decide(diagnosis: Diagnosis, settings: RuleSettings & AuditHooks): Promise<Decision>;
}

/** Scores every unit and applies a cutoff. Unless `all` units are to be written, typical ones may be passed over. */
export async function selectBy(diagnosis: Diagnosis, cutoff: Cutoff, { all }: RuleSettings): Promise<Selection> {
  return select(await withBootstrap(diagnosis), cutoff, all ? null : "narrow");
}

/** Units that are not estimable come first, then those with the largest value of a measure. */
export function byMeasure(ranking: Ranking): Decision["compare"] {
  const size = (record: InfluenceRecord): number =>
    (ranking === "cook" ? (record.cookExact ?? record.cook) : record[ranking]) ?? 0;
  return (a, b) => Number(a.status === "ok") - Number(b.status === "ok") || size(b) - size(a);
}

/** The reasons that hold under any rule. */
export function generalReasons(record: InfluenceRecord): Reason[] {
  const reasons: Reason[] = [];
  if (record.status === "not-estimable") reasons.push("sole-support");
  if (record.dfbetas && Object.values(record.dfbetas).some((value) => Math.abs(value) >= 1)) reasons.push("dominant");
  return reasons;
}
