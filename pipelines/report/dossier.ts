import { notJudgedList } from "../../connectors/sinks/not-judged.js";
import { headline } from "../../connectors/sinks/terminal/report.js";
import type { Evidence } from "../../src/report/evidence.js";
import type { RunSummary, SegmentOutcome, Summary } from "../../src/results.js";
import type { ReportData, Section } from "./format.js";
import { embedded } from "./shell.js";

/** With the page's code, these keep a report under 5 MB. */
const EVIDENCE_BYTES = 2_800_000;
const SUMMARY_BYTES = 1_200_000;
const MOST_SEGMENTS = 1000;

const bytesOf = (value: unknown): number => Buffer.byteLength(embedded(value));
const flagsOf = ({ listed }: Evidence): number => listed.filter(({ record }) => record.flagged).length;

/** The evidence of a run's segments, within a budget. Past it, those with the fewest flags lose theirs. */
export class Dossier {
  private readonly kept = new Map<string | undefined, { evidence: Evidence; bytes: number; flags: number }>();
  private bytes = 0;

  add(given: Evidence, segment?: string): void {
    const evidence = withinBudget(given);
    const bytes = bytesOf(evidence);
    this.kept.set(segment, { evidence, bytes, flags: flagsOf(evidence) });
    this.bytes += bytes;
    while (this.bytes > EVIDENCE_BYTES) {
      const [name, least] = [...this.kept].reduce((a, b) => (b[1].flags <= a[1].flags ? b : a));
      this.kept.delete(name);
      this.bytes -= least.bytes;
    }
  }

  report(check: string, run: RunSummary): ReportData {
    const outcomes: (SegmentOutcome | { segment?: undefined; summary: Summary })[] =
      "segments" in run ? run.segments : [{ summary: run }];
    const urgency = (outcome: (typeof outcomes)[number]): number =>
      "error" in outcome ? 0.5 : outcome.summary.flagged;
    let room = SUMMARY_BYTES;
    const sections = outcomes
      .toSorted((a, b) => urgency(b) - urgency(a))
      .slice(0, MOST_SEGMENTS)
      .map((outcome): Section => {
        const { segment } = outcome;
        if ("error" in outcome) return { segment, headline: outcome.error.message, flagged: null };
        const brief = { segment, headline: headline(outcome.summary, true), flagged: outcome.summary.flagged };
        // The page does not draw the eigenvectors, which grow as the square of the coefficients.
        const summary = { ...outcome.summary, directions: undefined };
        const bytes = bytesOf(summary);
        if (bytes > room) return brief;
        room -= bytes;
        return { ...brief, summary, evidence: this.kept.get(segment)?.evidence };
      });
    return {
      formatVersion: 1,
      check,
      createdAt: new Date().toISOString(),
      headline: headline(run),
      flagged: run.flagged,
      ...("segments" in run && {
        segments: {
          by: run.by,
          count: run.segments.length,
          failed: run.failedSegments,
          warnings: run.warnings.slice(0, 20),
          notJudged: notJudgedList(run) || undefined,
        },
      }),
      sections,
    };
  }
}

/** Very wide models and very long keys make a list too large. The units that it loses join the others. */
function withinBudget(evidence: Evidence): Evidence {
  if (bytesOf(evidence) <= EVIDENCE_BYTES) return evidence;
  const { listed, others, rows } = evidence;
  if (listed.length <= 1) return evidence;
  const half = Math.ceil(listed.length / 2);
  return withinBudget({
    ...evidence,
    listed: listed.slice(0, half),
    others: [...others, ...listed.slice(half).map(({ record: { id }, point }) => ({ id, point }))].map(
      ({ id, point }) => ({ id: id.slice(0, 100), point }),
    ),
    rows: rows && { ...rows, background: rows.background.slice(0, Math.ceil(rows.background.length / 2)) },
  });
}
