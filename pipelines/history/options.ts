import * as z from "zod";

export const DEFAULT_STORE = ".undue/history.db";

const webhook = z.string().regex(/^[hH][tT][tT][pP][sS]?:\/\/\S+$/, "expected a URL such as https://host/path");

/** Settings that all the checks of a config share. */
export const historyOptions = z.object({
  history: z.string().min(1).optional().describe(`the SQLite file that keeps every run (default: ${DEFAULT_STORE})`),
  keepRuns: z.int().min(1).optional().describe("the most runs kept of each check (default: 1000)"),
  keepDays: z.number().positive().max(1e5).optional().describe("days that a run is kept (default: no limit)"),
  keepReports: z.int().min(0).optional().describe("the most reports kept of each check; 0 makes none (default: 100)"),
  metrics: z.string().min(1).optional().describe("write Prometheus metrics to this file after each run"),
  lineage: z.string().min(1).optional().describe("send OpenLineage events to this URL, or append them to this file"),
  lineageNamespace: z.string().min(1).optional().describe("the OpenLineage namespace of the checks (default: undue)"),
});

/** Settings of one check. */
export const alertOptions = z.object({
  alert: z
    .union([webhook, z.array(webhook)])
    .optional()
    .describe("webhooks to tell when a flag is new or resolved, or the check starts or stops erroring"),
  alertOnResolved: z
    .boolean()
    .optional()
    .describe("alert when flags resolve and none is new (default: true, but false in an audit)"),
  alertFormat: z
    .enum(["json", "slack"])
    .optional()
    .describe("what alerts look like (default: slack for hooks.slack.com, else json)"),
});

export interface RunSettings extends z.infer<typeof historyOptions>, z.infer<typeof alertOptions> {
  name: string;
  /** The run is `warned` at this many flags that are not acknowledged. */
  warnOn?: number;
  /** The run is `failed` at this many. */
  failOn?: number;
  /** The config that it is from, and the names of all that config's checks. */
  config?: { file: string; names: string[] };
  /** What the check reads, for lineage. */
  inputs: string[];
  /** The table that it reads, if an input is a database. */
  table?: string;
  /** Takes the values of variables out of what is stored or sent. */
  hidden?: (text: string) => string;
}
