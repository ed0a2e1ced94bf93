#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { asUndueError } from "../../src/errors.js";
import { ackCommand } from "./ack-command.js";
import { auditCommand, checkCommand } from "./check-command.js";
import { configCommands } from "./config-commands.js";
import { historyCommand } from "./history-command.js";
import { say } from "./say.js";
import { serveCommand } from "./serve-command.js";
import { streamCommand } from "./stream-command.js";
import { workerCommand } from "./worker-command.js";

const { version } = createRequire(import.meta.url)("undue/package.json") as { version: string };

// The first signal lets the run clean up; a second one, with no listener left, ends the process.
const stop = new AbortController();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const)
  process.once(name, () => stop.abort(128 + constants.signals[name]));

// A reader that leaves early must not end the process. Sinks learn of real failures from their own writes.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

/** A mistyped flag is quoted with its value, which may be a secret URL. */
const withoutUrls = (text: string): string => text.replace(/(?<=:\/\/)\S*?(?='?\.?(\s|$))/g, "...");

const program = new Command("undue")
  .description("Find the faults in clustered data, and the clusters that have undue influence on a model.")
  .version(version);
program.addCommand(auditCommand(stop.signal)).addCommand(checkCommand(stop.signal));
for (const command of configCommands(stop.signal)) program.addCommand(command);
program.addCommand(streamCommand(stop.signal)).addCommand(workerCommand(stop.signal));
program.addCommand(historyCommand()).addCommand(ackCommand()).addCommand(serveCommand(stop.signal));
for (const command of [program, ...program.commands])
  command.exitOverride().configureOutput({
    outputError: (text) =>
      say(
        `${withoutUrls(text)
          .replace(/^error: /, "")
          .trim()} [BAD_OPTION]`,
      ),
  });

function report(error: unknown): void {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else if (stop.signal.aborted) process.exitCode = stop.signal.reason as number;
  else {
    const failure = asUndueError(error);
    say(`${failure.message} [${failure.code}]`);
    if (process.env.UNDUE_DEBUG) console.error(error);
    process.exitCode = failure.exitCode;
  }
}

// A command that is left waiting for something that can no longer happen must not pass for a success.
const unfinished = (): void => report(new Error("the command ended before its work was done"));
process.once("beforeExit", unfinished);
void program
  .parseAsync()
  .catch(report)
  .finally(() => process.off("beforeExit", unfinished));
