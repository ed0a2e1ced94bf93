// Asks a built command for results and flags, in the same way for the release and for today's build.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { flagsOf } from "./cases.js";

export async function run(command, args, { cwd, stdin } = {}) {
  const running = promisify(execFile)(process.execPath, [command, ...args], { cwd, maxBuffer: 2 ** 26 });
  running.child.stdin.on("error", () => undefined).end(stdin);
  return (await running).stdout;
}

export const recordsIn = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** One step of a case, run in the folder of the inputs. A stream has no summary. */
export async function resultOf(command, folder, by, { input, options }) {
  if (by === "stream") {
    const stdin = readFileSync(join(folder, input[0]));
    return { records: recordsIn(await run(command, ["stream", ...flagsOf(options)], { cwd: folder, stdin })) };
  }
  const args = ["check", ...input, ...flagsOf(options), "--summary", "summary.json"];
  const records = recordsIn(await run(command, args, { cwd: folder }));
  return { summary: JSON.parse(readFileSync(join(folder, "summary.json"), "utf8")), records };
}

export async function subcommandsOf(command) {
  const [, list] = (await run(command, ["--help"])).split("Commands:");
  return [...list.matchAll(/^ {2}([a-z-]+)/gm)].map(([, name]) => name).filter((name) => name !== "help");
}

/** Each flag in the help of a subcommand, or of the command itself for "", followed by `<>` if it takes a value. */
export async function flagsIn(command, subcommand) {
  const help = await run(command, [subcommand, "--help"].filter(Boolean));
  return [...help.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)( <)?/gm)].flatMap(([, short, long, value]) =>
    [short, long].filter(Boolean).map((flag) => (value ? `${flag} <>` : flag)),
  );
}
