import { unitName } from "../../../../connectors/sinks/terminal/report.js";
import { clipped, printable } from "../../../../connectors/sinks/terminal/text.js";
import type { Evidence, Listed } from "../../../../src/report/evidence.js";
import type { Summary } from "../../../../src/results.js";

/** What the parts of one fit's page share. */
export interface View {
  summary: Summary;
  evidence: Evidence;
  /** What a unit is called, and how one is named. */
  noun: string;
  nameOf: (id: string) => string;
  /** Opens a listed unit. */
  select: (unit: Listed) => void;
}

export function viewOf(summary: Summary, evidence: Evidence, select: View["select"]): View {
  const { noun, column } = unitName(summary);
  return { summary, evidence, noun, nameOf: (id) => `${column ?? "Row"} ${clipped(printable(id), 200)}`, select };
}
