import { UndueError } from "../errors.js";
import { SCREEN_LEVEL } from "../influence/null-law.js";
import type { FlagOptions, Measure, Ranking } from "../options.js";
import type { InfluenceRecord, Reason, Summary } from "../results.js";
import { leverageCutoffRule } from "./leverage-cutoff.js";

/** Says whether a unit is flagged. It is called once for each unit, in order. */
export type Verdict = (value: number, qValue: number, isEstimable: boolean, pValue: number) => boolean;

/** What a rule may know of all units together. */
export interface Totals {
  units: number;
  coefficients: number;
  /** Whether the units are rows, judged on all coefficients. */
  isByRow: boolean;
  meanRelativeLeverage: number;
}

export interface Rule {
  ranking: Ranking;
  /** Whether units with large p-values can be passed over. */
  screens: boolean;
  alpha?: number;
  /** The optional fields that its records need. */
  measures?: Measure[];
  describe(totals: Totals): Pick<Summary, "rule" | "cutoffs">;
  /** The units whose verdict a refit could change. `values` gives all units' values, in ascending order. */
  near?(values: () => Float64Array, totals: Totals): Verdict;
  verdict(values: () => Float64Array, totals: Totals): Verdict;
  reasons(record: InfluenceRecord, totals: Totals): Reason[];
}

function fdrRule(alpha: number): Rule {
  return {
    ranking: "cook",
    screens: alpha <= SCREEN_LEVEL,
    describe: () => ({ rule: { name: "fdr", alpha } }),
    alpha,
    verdict: () => (_, qValue, isEstimable) => qValue <= alpha || !isEstimable,
    reasons: ({ qValue }) => (qValue !== null && qValue <= alpha ? ["unexpected"] : []),
  };
}

function thresholdRule(ranking: Ranking, given: number | undefined): Rule {
  if (given === undefined && ranking !== "cook")
    throw new UndueError("BAD_OPTION", `--rank-by ${ranking} has no customary cutoff. Give one with --threshold.`);
  const threshold = (units: number): number => given ?? 4 / units;
  return {
    ranking,
    screens: false,
    describe: ({ units }) => ({ rule: { name: "threshold", measure: ranking, threshold: threshold(units) } }),
    near:
      (_, { units }) =>
      (value) =>
        value > threshold(units) / 4,
    verdict:
      (_, { units }) =>
      (value, __, isEstimable) =>
        value > threshold(units) || !isEstimable,
    reasons: ({ flagged, status }) => (flagged && status === "ok" ? ["threshold"] : []),
  };
}

/** Exactly `count` units, or all if there are fewer; ties go to the earlier. */
function largest(sorted: Float64Array, count: number): Verdict {
  const cutoff = sorted[Math.max(0, sorted.length - count)];
  let ties = count - (sorted.length - 1 - sorted.lastIndexOf(cutoff));
  return (value) => value > cutoff || (value === cutoff && ties-- > 0);
}

function topRule(ranking: Ranking, top: number): Rule {
  return {
    ranking,
    screens: false,
    describe: () => ({ rule: { name: "top", measure: ranking, top } }),
    near: (values) => largest(values(), 2 * top + 10),
    verdict: (values) => largest(values(), top),
    reasons: ({ flagged }) => (flagged ? ["top"] : []),
  };
}

/** The rule is the one named, or else the one whose setting is given. */
export function ruleOf(options: FlagOptions): Rule {
  const { alpha, threshold, top, rankBy } = options;
  const name = options.rule ?? (threshold !== undefined ? "threshold" : top !== undefined ? "top" : "fdr");
  const refuse = (flag: string, setting: unknown, rules: string[]): void => {
    if (setting !== undefined && !rules.includes(name))
      throw new UndueError(
        "BAD_OPTION",
        `${flag} does not apply to the rule ${name}. Leave it out, or use --rule ${rules[0]}.`,
      );
  };
  refuse("--alpha", alpha, ["fdr", "leverage-cutoff"]);
  refuse("--threshold", threshold, ["threshold"]);
  refuse("--top", top, ["top"]);
  refuse("--rank-by", rankBy, ["top", "threshold"]);
  refuse("--peel", options.peel || undefined, ["fdr"]);
  if (name === "leverage-cutoff") return leverageCutoffRule(alpha ?? 0.05);
  if (name === "fdr") return fdrRule(alpha ?? 0.05);
  return name === "top" ? topRule(rankBy ?? "cook", top ?? 10) : thresholdRule(rankBy ?? "cook", threshold);
}

/** The rule's reasons, then those that hold under any rule. */
export function reasonsOf(rule: Rule, record: InfluenceRecord, totals: Totals): Reason[] {
  return [...rule.reasons(record, totals), ...generalReasons(record)];
}

export function generalReasons(record: InfluenceRecord): Reason[] {
  const reasons: Reason[] = [];
  if (record.status === "not-estimable") reasons.push("sole-support");
  if (record.dfbetas && Object.values(record.dfbetas).some((value) => Math.abs(value) >= 1)) reasons.push("dominant");
  return reasons;
}
