import { count, rounded } from "../../connectors/sinks/terminal/text.js";
import { quoted } from "../../src/errors.js";
import type { RunSummary, Summary } from "../../src/results.js";
import type { Store } from "./store.js";

/** A run says so when it leaves out this share of its rows, or when that share has grown by half as much. */
const MANY_LEFT_OUT = 0.2;
/** The same for a variance that changes by this factor, and a coefficient that moves by this many standard errors. */
const VARIANCE_JUMP = 3;
const COEFFICIENT_JUMP = 10;

/** The rows that were left out against the user's will. */
const lostIn = ({ rowsDropped = {} }: Partial<RunSummary>): number =>
  Object.entries(rowsDropped).reduce(
    (sum, [reason, rows]) => sum + (["filtered", "zeroWeight"].includes(reason) ? 0 : rows),
    0,
  );

function leftOut(now: RunSummary, last?: RunSummary): string[] {
  const lost = lostIn(now);
  const percent = (share: number): string => `${rounded(100 * share, 2)}%`;
  const share = lost / (lost + now.rows);
  if (share >= MANY_LEFT_OUT)
    return [`${count(lost, "row")}, or ${percent(share)}, were left out for missing or unusable values.`];
  if (!last) return [];
  // Among a long history, one blank load is a small share.
  const [newlyLost, newlyUsed] = [lost - lostIn(last), Math.max(0, now.rows - last.rows)];
  const usual = lostIn(last) / (lostIn(last) + last.rows);
  const isJump = newlyLost >= 5 && newlyLost / (newlyLost + newlyUsed) >= Math.max(MANY_LEFT_OUT, 3 * usual);
  return isJump
    ? [`${count(newlyLost)} more rows than in the last run were left out for missing or unusable values.`]
    : [];
}

function jumps(now: Summary, last: Summary): string[] {
  if (now.formula !== last.formula || now.model !== last.model) return [];
  const warnings: string[] = [];
  const ratio = (now.dispersion ?? NaN) / (last.dispersion ?? NaN);
  if (ratio > VARIANCE_JUMP || ratio < 1 / VARIANCE_JUMP)
    warnings.push(
      `the residual variance went from ${rounded(last.dispersion ?? NaN)} to ${rounded(now.dispersion ?? NaN)} since the last run.`,
    );
  // A fault inflates its own run's standard errors, so the smaller is the yardstick.
  const moved = (name: string): number =>
    Math.abs(now.coefficients[name] - last.coefficients[name]) /
    Math.min(now.standardErrors[name], last.standardErrors[name]);
  const [furthest, ...others] = Object.keys({ ...now.coefficients })
    .filter((name) => moved(name) > COEFFICIENT_JUMP)
    .sort((a, b) => moved(b) - moved(a));
  if (furthest !== undefined)
    warnings.push(
      `the coefficient ${furthest} went from ${rounded(last.coefficients[furthest])} to ${rounded(now.coefficients[furthest])} since the last run, which is ${count(Math.round(moved(furthest)))} standard errors${others.length > 0 ? `; ${count(others.length, "other")} jumped too` : ""}. Look at the newest data.`,
    );
  return warnings;
}

const bySegment = (run: RunSummary): Map<string | undefined, Summary> =>
  new Map<string | undefined, Summary>(
    "segments" in run
      ? run.segments.flatMap((outcome) => ("summary" in outcome ? [[outcome.segment, outcome.summary] as const] : []))
      : [[undefined, run]],
  );

/** What a run should say under any rule: that many rows were left out, or that the fit has jumped since the last run. */
export function driftWarnings(store: Store, { id, check }: { id: number; check: string }, now?: RunSummary): string[] {
  if (!now) return [];
  const [last] = store.objects<RunSummary | undefined>(
    "SELECT summary FROM runs WHERE check_name = :check AND id < :id AND summary NOT NULL ORDER BY id DESC LIMIT 1",
    { check, id },
  );
  const earlier = last && bySegment(last);
  const ofFits = [...bySegment(now)].flatMap(([segment, fit]) => {
    const before = earlier?.get(segment);
    return (before ? jumps(fit, before) : []).map((text) =>
      segment === undefined ? text : `in ${quoted(segment)}, ${text}`,
    );
  });
  return [...leftOut(now, last), ...ofFits.slice(0, 10)];
}
