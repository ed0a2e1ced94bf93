import { Command, Option } from "commander";
import { quoted } from "../../src/errors.js";
import { DEFAULT_STORE } from "../history/options.js";
import { say } from "./say.js";

interface Flags {
  history: string;
  reason?: string;
  segment?: string;
  undo?: boolean;
}

async function run(check: string, id: string, { history, reason = "", segment, undo }: Flags): Promise<void> {
  const { acknowledge, withdraw } = await import("../history/acknowledge.js");
  const flag = { check, id, segment };
  await (undo ? withdraw(history, flag) : acknowledge(history, flag, reason));
  const effect = undo ? "counts towards limits again" : "is acknowledged: it will not alert or count towards limits";
  say(`${quoted(id)} in ${quoted(check)} ${effect}.`);
}

export function ackCommand(): Command {
  return new Command("ack")
    .description("acknowledge a flag, so that it neither alerts nor counts towards limits")
    .argument("<check>", "the check's name")
    .argument("<id>", "the flagged cluster's key, or the unit's id")
    .option("--reason <text>", "why the flag is acceptable")
    .option("--segment <value>", "its segment, if it is flagged in several")
    .addOption(new Option("--undo", "withdraw the acknowledgement").conflicts("reason"))
    .option("--history <file>", "the history", DEFAULT_STORE)
    .action(run);
}
