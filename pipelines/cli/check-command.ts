import { Command, Option } from "commander";
import { ndjsonSink, terminalSink, type Sink } from "../../connectors/index.js";
import { sourceOptions } from "../../connectors/sources/options.js";
import { dataOptions, diagnoseOptions, fitOptions, flagOptions } from "../../src/options.js";
import { check } from "../check.js";
import { outputOptions, resourceOptions, type CheckSettings } from "../options.js";
import { addFlags } from "./flags.js";
import { progressBar } from "./progress.js";
import { say } from "./say.js";

type Printed = "table" | "ndjson" | "none";

/** What goes to standard output unless told: a table for a person, records for a pipe that no file stands in for. */
function printedByDefault({ out = [], summary = [] }: CheckSettings): Printed {
  if ([...out, ...summary].includes("-")) return "none";
  return process.stdout.isTTY ? "table" : out.length === 0 ? "ndjson" : "none";
}

async function run(
  inputs: string[],
  { print, ...settings }: CheckSettings & { print?: Printed },
  signal: AbortSignal,
): Promise<void> {
  const progress = progressBar(process.stderr);
  // Sinks commit in order, so the bar is gone before the table is drawn.
  const out: (string | Sink)[] = [
    { name: "progress", open: () => ({ write: () => undefined, commit: progress.stop }) },
    ...(settings.out ?? []),
  ];
  const printed = print ?? printedByDefault(settings);
  if (printed !== "none") out.push(printed === "table" ? terminalSink(process.stdout) : ndjsonSink(process.stdout));
  const { summary, passed } = await check(inputs, {
    ...settings,
    out,
    keepRecords: false,
    signal,
    onProgress: progress.update,
  }).finally(progress.stop);
  for (const warning of summary.warnings) say(`warning: ${warning}`);
  if (passed) return;
  say(`the check failed: ${summary.flagged} flagged, and --fail-on is ${settings.failOn}.`);
  process.exitCode = 1;
}

export function checkCommand(signal: AbortSignal): Command {
  const command = new Command("check")
    .description("fit a model and flag the clusters that have undue influence on it")
    .argument("<input...>", "files, globs or folders, or - for standard input")
    .action((inputs: string[], settings: CheckSettings) => run(inputs, settings, signal));
  addFlags(command, {
    "Model:": dataOptions.extend(fitOptions.shape),
    "Measures:": diagnoseOptions,
    "Flags:": flagOptions,
    "Input:": sourceOptions,
    "Output:": outputOptions,
    "Resources:": resourceOptions,
  });
  const print = new Option(
    "--print <what>",
    "what goes to standard output (default: table on a terminal, ndjson in a pipe)",
  );
  return command.addOption(print.choices(["table", "ndjson", "none"]).helpGroup("Output:"));
}
