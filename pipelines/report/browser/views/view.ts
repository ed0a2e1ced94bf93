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
