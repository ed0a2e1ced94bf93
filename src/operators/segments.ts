import { quoted, UndueError } from "../errors.js";
import type { SegmentedSummary, SegmentOutcome, Summary } from "../results.js";
import { segmentWarnings } from "./segment-warnings.js";

/** What has become of each segment of one input. The operators share it, so that a failure in any is only noted. */
export class Segments {
  private readonly outcomes = new Map<string, SegmentOutcome>();
  private readonly failures: UndueError[] = [];

  constructor(
    private readonly by: string,
    private readonly names: string[],
    private readonly dropped: Record<string, number>,
    private readonly warnings: string[],
  ) {}

  /** A fault of the run, and not of the data, ends it; so does a fault that every segment has. */
  fail(segment: string, error: unknown): void {
    if (!(error instanceof UndueError) || error.exitCode !== 2) throw error;
    this.outcomes.set(segment, { segment, error: { code: error.code, message: error.message } });
    if (this.failures.push(error) < this.names.length) return;
    const message = `no segment of ${this.by} could be checked. In ${quoted(segment)}: ${error.message}`;
    throw new UndueError(error.code, message, error.place);
  }

  succeed(segment: string, summary: Summary): void {
    this.outcomes.set(segment, { segment, summary });
  }

  summary(): SegmentedSummary {
    const segments = this.names.flatMap((name) => this.outcomes.get(name) ?? []);
    const ran = segments.filter((outcome) => "summary" in outcome);
    const total = (field: "rows" | "clusters" | "units" | "flagged"): number =>
      ran.reduce((sum, { summary }) => sum + summary[field], 0);
    const rowsDropped = { ...this.dropped };
    for (const { summary } of ran)
      for (const [reason, rows] of Object.entries(summary.rowsDropped))
        rowsDropped[reason] = (rowsDropped[reason] ?? 0) + rows;
    return {
      formatVersion: 1,
      by: this.by,
      rows: total("rows"),
      rowsDropped,
      clusters: total("clusters"),
      units: total("units"),
      flagged: total("flagged"),
      failedSegments: this.failures.length,
      warnings: [
        ...this.warnings,
        ...segmentWarnings(
          this.by,
          ran.map(({ segment, summary }) => ({ segment, warnings: summary.warnings })),
        ),
      ],
      segments,
    };
  }
}

export interface Segment {
  name: string;
  all: Segments;
}

/** Does one step for some rows. If they are a segment and the step fails, that is noted and the others go on. */
export async function attempt(segment: Segment | undefined, step: () => Promise<unknown>): Promise<void> {
  try {
    await step();
  } catch (error) {
    if (!segment) throw error;
    segment.all.fail(segment.name, error);
  }
}
