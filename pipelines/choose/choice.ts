import type { ChoiceOptions } from "./options.js";

/** A model that was chosen from the data. */
export interface ModelChoice {
  /** The column that is audited. */
  response: string;
  formula: string;
  family: NonNullable<ChoiceOptions["family"]>;
  /** Absent if no column groups the rows, so that each row is judged alone. */
  cluster?: string;
  /** Absent if no column reads as a time. */
  time?: string;
  /** The model in plain words. */
  sentence: string;
  /** The columns that the model does not use, and why. */
  leftOut: { column: string; reason: string }[];
}

type Settings = Pick<ModelChoice, "formula" | "cluster" | "time"> & Pick<ChoiceOptions, "family">;

/** The options that run a chosen model. The default family goes unsaid. */
export function settingsOf({ formula, cluster, time, family }: ModelChoice): Settings {
  return { formula, cluster, time, family: family === "gaussian" ? undefined : family };
}
