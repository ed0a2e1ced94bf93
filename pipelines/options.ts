import * as z from "zod";
import { sourceOptions } from "../connectors/sources/options.js";
import { UndueError } from "../src/errors.js";
import { analysisOptions, DURATION, isKnownZone, ZONE_REMEDY } from "../src/host.js";

// A pattern in the config's JSON Schema has no flags, so both cases are spelt out.
const SIZE = /^(\d+(?:\.\d+)?)\s*(?:([kmgtKMGT])[iI]?)?[bB]?$/;

/** Bytes, from a number or a size such as `512MB`. Units are powers of 1024. */
export function bytesOf(size: string | number): number {
  const [, amount, unit] = SIZE.exec(String(size)) ?? [];
  return Math.floor(Number(amount) * 1024 ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0));
}

export const resourceOptions = z.object({
  threads: z
    .int()
    .min(1)
    .max(256)
    .optional()
    .describe("worker threads for large inputs (default: the cores, at most 8)"),
  memory: z
    .union([z.int().min(0), z.string().regex(SIZE, "expected a size such as 512MB or 2GB")])
    .optional()
    .describe("prepared data kept in memory; the rest goes to temporary files (default: 256MB)"),
});
export type ResourceOptions = z.infer<typeof resourceOptions>;

export const QUEUE_TIMEOUT = 15;

export const queueOptions = z.object({
  queue: z.string().min(1).optional().describe("run the passes on the workers of this Redis: redis://host:port"),
  shared: z
    .string()
    .min(1)
    .optional()
    .describe("with --queue: a folder that every worker has at the same path (default: the temporary folder)"),
  queueTimeout: z
    .number()
    .min(1)
    .max(86_400)
    .optional()
    .describe(`seconds of silence after which Redis or a worker counts as lost (default: ${QUEUE_TIMEOUT})`),
});
export type QueueOptions = z.infer<typeof queueOptions>;

export const workerOptions = z.object({
  queue: queueOptions.shape.queue.unwrap().describe("take tasks from this Redis: redis://host:port"),
  threads: resourceOptions.shape.threads.describe("tasks to run at once (default: the cores, at most 8)"),
  queueTimeout: queueOptions.shape.queueTimeout,
});
export type WorkerOptions = z.infer<typeof workerOptions>;

export const calendarOptions = z.object({
  holidays: z
    .string()
    .min(1)
    .optional()
    .describe("in an audit: a CSV file of date,name, or a country's code such as US"),
});

export const stateOptions = z.object({
  state: z.string().min(1).optional().describe("keep statistics in this folder, and next time read only what is new"),
  watermark: z.string().min(1).optional().describe("with --state: a column that grows, which tells new rows from old"),
  staleAfter: z
    .string()
    .regex(DURATION, "expected a time such as 36h or 2d")
    .optional()
    .describe("in a nightly audit: a finding if no new rows come for this long, such as 36h"),
});

export const outputOptions = z.object({
  out: z
    .array(z.string())
    .optional()
    .describe("write records here, by extension or URL, or a report to .html; repeatable; - is standard output"),
  summary: z.array(z.string()).optional().describe("write the summary here, as JSON; repeatable"),
  quarantine: z
    .string()
    .min(1)
    .optional()
    .describe("in an audit: write the suspect rows to this file or postgres:// URL"),
  clean: z.string().min(1).optional().describe("in an audit: write all the other rows to this file or postgres:// URL"),
  bands: z
    .string()
    .min(1)
    .optional()
    .describe("in an audit: write each series' values and expected ranges to this file or postgres:// URL"),
  omitRows: z.boolean().optional().describe("leave the values of raw rows out of reports, for sensitive data"),
  name: z
    .string()
    .min(1)
    .max(200)
    .optional()
    .describe("the check's name in databases and webhooks (default: made from the input and the model)"),
  webhookFormat: z
    .enum(["json", "slack"])
    .optional()
    .describe("what webhooks get (default: slack for hooks.slack.com, else json)"),
  undelivered: z
    .string()
    .min(1)
    .optional()
    .describe("where to save what a failed output missed (default: the current folder)"),
  failOn: z.int().min(1).optional().describe("fail the check, with exit code 1, at this many flagged units"),
});

/** Every setting of a check. The command line's flags are made from this schema. */
export const checkOptions = z.object({
  ...analysisOptions.shape,
  ...calendarOptions.shape,
  ...sourceOptions.shape,
  ...stateOptions.shape,
  ...outputOptions.shape,
  ...resourceOptions.shape,
  ...queueOptions.shape,
});
export type CheckSettings = z.infer<typeof checkOptions>;

export function refuseUnknownZone(timezone: string | undefined): void {
  if (timezone !== undefined && !isKnownZone(timezone))
    throw new UndueError("BAD_OPTION", `--timezone is not known. ${ZONE_REMEDY}`);
}
