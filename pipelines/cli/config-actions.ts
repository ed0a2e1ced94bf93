import { isUrl } from "../../connectors/sinks/output.js";
import { count, printable } from "../../connectors/sinks/terminal/text.js";
import { validated } from "../../src/host.js";
import { describeChoice } from "../choose/describe.js";
import { ConfigError } from "../config/document.js";
import { loadConfig, type Config, type ConfiguredCheck } from "../config/load.js";
import type { RunOutcome } from "../history/index.js";
import { init, URL_VARIABLE, type InitOptions } from "../init/index.js";
import { queueOptions } from "../options.js";
import { runCheck } from "../run/run-check.js";
import { validateCheck, validateShared, type Finding } from "../run/validate.js";
import { exitCodeOf, problemsOf, verdictOf } from "../run/verdict.js";
import { watch as watchConfig } from "../watch.js";
import { findingLines, nextStep } from "./run-text.js";
import { say } from "./say.js";

const print = (line: string, stream: NodeJS.WriteStream = process.stdout): void => void stream.write(`${line}\n`);
const instant = (date: Date): string => date.toISOString().replace(/\.\d+/, "");

/** Verdicts give way to records on standard output. */
function verdictStream({ checks }: Config): NodeJS.WriteStream {
  const places = checks.flatMap(({ settings }) => [...settings.out, ...settings.summary]);
  return places.includes("-") || places.includes("/dev/stdout") ? process.stderr : process.stdout;
}

function report(config: Config, check: ConfiguredCheck, outcome: RunOutcome, lead = ""): void {
  const { name } = check.settings;
  for (const problem of problemsOf(outcome)) say(`${check.where()}: ${name}: ${config.hidden(problem)}`);
  print(lead + verdictOf(printable(name), outcome), verdictStream(config));
  for (const line of findingLines(config, check, outcome)) print(line, verdictStream(config));
}

async function run(config: Config, signal: AbortSignal, file: string): Promise<number> {
  const ran: Parameters<typeof nextStep>[1] = [];
  for (const check of config.checks) {
    const outcome = await runCheck(config, check, signal);
    signal.throwIfAborted();
    report(config, check, outcome);
    ran.push({ check, outcome });
  }
  const next = nextStep(file, ran);
  if (next) print(config.hidden(next), process.stderr);
  return Math.max(0, ...ran.map(({ outcome }) => exitCodeOf(outcome)));
}

async function validate(config: Config, signal: AbortSignal): Promise<number> {
  let worst = 0;
  const tell = (where: string, { error }: Finding): void => {
    say(`${where}: ${config.hidden(error.message)} [${error.code}]`);
    worst = Math.max(worst, error.exitCode);
  };
  for (const finding of await validateShared(config, signal)) tell(config.where(finding.key), finding);
  for (const check of config.checks) {
    const findings = await validateCheck(check, signal);
    for (const finding of findings) tell(check.where(finding.key), finding);
    print(`${findings.length === 0 ? "valid  " : "invalid"}  ${printable(check.settings.name)}`);
  }
  return worst;
}

export async function watch(config: Config, signal: AbortSignal): Promise<number> {
  await watchConfig(config, {
    signal,
    onEvent(event) {
      const { name } = event.check.settings;
      if (event.type === "finished") report(config, event.check, event.outcome, `${instant(new Date())}  `);
      else if (event.type === "skipped") say(`${name}: still running, so this turn is skipped.`);
      else if (event.type === "unscheduled") say(`${name}: has no schedule, and will not run.`);
      else say(`${name}: first run at ${event.next ? instant(event.next) : "no time"}.`);
    },
  });
  say("stopped.");
  return 0;
}

/** Loads a config and does one command with it, with `flags` in place of each check's own. Resolves to the exit code. */
export function withConfig(
  command: "run" | "validate" | "watch",
  file: string,
  names: string[],
  flags: object,
  signal: AbortSignal,
): Promise<number> {
  const overrides = validated(queueOptions, flags);
  return usingConfig(file, names, (config) => {
    for (const { settings } of config.checks) Object.assign(settings, overrides);
    return { run, validate, watch }[command](config, signal, file);
  });
}

/** The same for any work. The config's problems are printed a line each. */
export async function usingConfig(
  file: string,
  names: string[],
  work: (config: Config) => Promise<number>,
): Promise<number> {
  try {
    return await work(await loadConfig(file, names));
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    for (const problem of error.problems) say(`${problem} [${error.code}]`);
    return error.exitCode;
  }
}

export async function writeConfig(data: string, options: InitOptions, signal: AbortSignal): Promise<void> {
  const { model, choice, summary } = await init(data, options, signal);
  if (choice) describeChoice(choice).forEach(say);
  print(`Wrote ${options.config} with the model ${printable(model.formula)}`);
  print(`It flags ${count(summary.flagged)} of ${count(summary.units, "unit")} in ${count(summary.rows, "row")}.`);
  if (choice && options.response === undefined)
    print(`The response, ${printable(choice.response)}, is a guess. To audit another column, give --response.`);
  if (model.rule === undefined) print("The audit cannot use this model, so the config has the rule of undue check.");
  if (isUrl(data)) print(`Set ${URL_VARIABLE} to the URL, which is kept out of the file.`);
  print(`Next: undue run ${options.config}`);
}
