import * as z from "zod";
import { diagnoseOptions } from "../deletion/options.js";
import { fitOptions } from "../models/options.js";
import { dataOptions } from "../terms/options.js";

/** What a checkpoint or a saved fit must agree on with the run that opens it. */
export const liveModelOptions = dataOptions.omit({ unit: true, by: true }).extend({
  ...fitOptions.shape,
  rule: z
    .enum(["fdr", "audit"])
    .optional()
    .describe("judge by the model's p-values, or against the window's clusters (default: fdr)"),
});

const count = (least: number, help: string): z.ZodOptional<z.ZodInt> => z.int().min(least).optional().describe(help);

export const liveRunOptions = z.object({
  ...diagnoseOptions.pick({ coefficients: true, contrasts: true, seed: true }).shape,
  alpha: z.number().gt(0).lt(1).optional().describe("false alarms allowed for each alarm (default: 0.05)"),
  horizon: count(1, "on a clean stream, expect alpha false alarms in this many clusters (default: 1000)"),
  all: z.boolean().optional().describe("write every cluster, not only the flagged"),
  warmUp: count(10, "clusters that make the first fit (default: 200)"),
  window: count(10, "the most clusters that the fit rests on (default: 2000)"),
  forget: z.boolean().optional().describe("fit the latest clusters, and not a sample of all so far"),
  idle: z.number().gt(0).optional().describe("close a cluster after this many seconds without a row, not at a new key"),
  maxOpen: count(1, "with --idle, the most clusters open at once (default: 10000)"),
  maxRows: count(1, "the most rows in open clusters (default: 100000)"),
  checkpointEvery: z.number().min(0).optional().describe("seconds between checkpoints (default: 10)"),
  replay: z.boolean().optional().describe("the input starts again at row 1: pass over what the checkpoint has read"),
});

export const liveOptions = liveModelOptions.extend(liveRunOptions.shape);
export type LiveSettings = z.infer<typeof liveOptions>;

/** Something that was skipped or cut short. The stream goes on. */
export interface LiveNotice {
  kind: "bad-row" | "dropped-rows" | "closed-early" | "bad-cluster" | "fit";
  message: string;
  /** The 1-based number in the stream of the row concerned. */
  row?: number;
}
export type Notify = (notice: LiveNotice) => void;
