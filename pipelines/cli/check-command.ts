import { Command, Option } from "commander";
import type * as z from "zod";
import { ndjsonSink, terminalSink, type Sink } from "../../connectors/index.js";
import { GAPS, notJudgedList } from "../../connectors/sinks/not-judged.js";
import { sourceOptions } from "../../connectors/sources/options.js";
import { quoted } from "../../src/errors.js";
import { dataOptions, diagnoseOptions, fitOptions, flagOptions } from "../../src/host.js";
import type { RunSummary } from "../../src/results.js";
import { audit, type AuditOptions } from "../audit/index.js";
import { describeShape } from "../audit/shape.js";
import { check, type CheckOptions, type CheckResult } from "../check.js";
import { describeChoice } from "../choose/describe.js";
import { ignoreOptions, responseOptions } from "../choose/options.js";
import {
  calendarOptions,
  outputOptions,
  queueOptions,
  resourceOptions,
  stateOptions,
  type CheckSettings,
} from "../options.js";
import { addFlags } from "./flags.js";
import { progressBar } from "./progress.js";
import { say } from "./say.js";

type Printed = "table" | "ndjson" | "none";

/** What goes to standard output unless told: a table for a person, records for a pipe that no file stands in for. */
function printedByDefault({ out = [], summary = [] }: CheckSettings): Printed {
  if ([...out, ...summary].includes("-")) return "none";
  return process.stdout.isTTY ? "table" : out.length === 0 ? "ndjson" : "none";
}

/** The summary has the errors of any more segments. */
const MOST_FAILURES_SAID = 20;

/** Gives the warnings, and says what could not be judged or checked. */
function sayProblems(summary: RunSummary, printed: Printed): void {
  for (const warning of summary.warnings) say(`warning: ${warning}`);
  // A table has said so already.
  const gaps = printed === "table" ? "" : notJudgedList(summary, GAPS);
  if (gaps) say(`not judged: ${gaps}`);
  if (!("segments" in summary)) return;
  const failed = summary.segments.filter((outcome) => "error" in outcome);
  for (const { segment, error } of failed.slice(0, MOST_FAILURES_SAID))
    say(`${summary.by} ${quoted(segment)} was not checked: ${error.message} [${error.code}]`);
  if (failed.length > MOST_FAILURES_SAID)
    say(`in all, ${failed.length} segments were not checked. --summary lists them.`);
}

type Verb = (inputs: string[], options: CheckOptions) => Promise<CheckResult<RunSummary>>;

async function run(
  verb: Verb,
  inputs: string[],
  { print, ...settings }: CheckSettings & { print?: Printed },
  signal: AbortSignal,
): Promise<void> {
  const progress = progressBar(process.stderr);
  // Sinks commit in order, so the bar is gone before the table is drawn.
  let outcome: RunSummary | undefined;
  const finish = (summary: RunSummary): void => {
    progress.stop();
    outcome = summary;
  };
  const out: (string | Sink)[] = [
    { name: "progress", open: () => ({ delivered: Infinity, write: () => undefined, commit: finish }) },
    ...(settings.out ?? []),
  ];
  const printed = print ?? printedByDefault(settings);
  if (printed !== "none") out.push(printed === "table" ? terminalSink(process.stdout) : ndjsonSink(process.stdout));
  const { summary, passed } = await verb(inputs, {
    ...settings,
    out,
    keepRecords: false,
    signal,
    onProgress: progress.update,
  }).finally(() => {
    progress.stop();
    // A failed delivery must not hide what the check itself has to say.
    if (outcome && !signal.aborted) sayProblems(outcome, printed);
  });
  if (!passed) say(`the check failed: ${summary.flagged} flagged, and --fail-on is ${settings.failOn}.`);
  process.exitCode = "segments" in summary && summary.failedSegments > 0 ? 2 : passed ? 0 : 1;
}

const modelOptions: z.ZodObject = dataOptions.extend(fitOptions.shape);

/** The model is said before the audit runs, and on standard error, so that a pipe gets only records. */
const auditAloud: Verb = (inputs, options) =>
  audit(inputs, {
    ...(options as AuditOptions),
    onChoice: (choice) => describeChoice(choice).forEach(say),
    onShape: (shape) => describeShape(shape).forEach(say),
  });

function commandOf(name: string, description: string, verb: Verb, signal: AbortSignal, model = modelOptions): Command {
  const command = new Command(name)
    .description(description)
    .argument("<input...>", "files, globs or folders, or - for standard input")
    .action((inputs: string[], settings: CheckSettings) => run(verb, inputs, settings, signal));
  addFlags(command, {
    "Model:": model,
    "Measures:": diagnoseOptions,
    "Flags:": flagOptions.extend(calendarOptions.shape),
    "Input:": sourceOptions.extend(stateOptions.shape),
    "Output:": outputOptions,
    "Resources:": resourceOptions.extend(queueOptions.shape),
  });
  const print = new Option(
    "--print <what>",
    "what goes to standard output (default: table on a terminal, ndjson in a pipe)",
  );
  return command.addOption(print.choices(["table", "ndjson", "none"]).helpGroup("Output:"));
}

export const auditCommand = (signal: AbortSignal): Command =>
  commandOf(
    "audit",
    "judge each series against its own past, and find the rows at fault",
    auditAloud,
    signal,
    responseOptions.extend(ignoreOptions.shape).extend(modelOptions.shape),
  );

export const checkCommand = (signal: AbortSignal): Command =>
  commandOf("check", "fit a model and flag the clusters that have undue influence on it", check, signal);
