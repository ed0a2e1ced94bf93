import type { UndueError } from "../../src/errors.js";
import type { RunSummary } from "../../src/results.js";

/** `error` means that the check, or one of its segments, could not be run or recorded. */
export type RunStatus = "passed" | "warned" | "failed" | "error";

/** A run's flags against the earlier runs'. An acknowledged flag is counted as that alone. */
export interface Changes {
  new: number;
  ongoing: number;
  resolved: number;
  acknowledged: number;
}

export interface RunOutcome {
  status: RunStatus;
  summary?: RunSummary;
  changes?: Changes;
  /** Everything that went wrong. A failed delivery is listed here, and leaves `status` as the data's verdict. */
  errors: UndueError[];
}
