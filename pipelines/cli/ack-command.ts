import { Command, Option } from "commander";
import { quoted } from "../../src/errors.js";
import { findHistory } from "../config/find-history.js";
import { say } from "./say.js";

interface Flags {
  history?: string;
  config?: string;
  reason?: string;
  by?: string;
  segment?: string;
  scope?: "cluster" | "period";
  undo?: boolean;
}

async function run(
  check: string,
  id: string,
  { reason = "", by, segment, scope, undo, ...store }: Flags,
): Promise<void> {
  const { acknowledge, withdraw } = await import("../history/acknowledge.js");
  const history = await findHistory(store);
  const flag = { check, id, segment, scope };
  await (undo ? withdraw(history, flag) : acknowledge(history, flag, reason, by));
  const effect = undo ? "counts towards limits again" : "is acknowledged: it will not alert or count towards limits";
  say(`${scope === undefined ? "" : `the ${scope} `}${quoted(id)} in ${quoted(check)} ${effect}.`);
}

export function ackCommand(): Command {
  return new Command("ack")
    .description("acknowledge a flag, so that it neither alerts nor counts towards limits")
    .argument("<check>", "the check's name")
    .argument("<id>", "the flagged cluster's key, the period's time, or the unit's id")
    .option("--reason <text>", "why the flag is acceptable")
    .option("--by <name>", "who accepts it (default: the name of this user)")
    .option("--segment <value>", "its segment, if it is flagged in several")
    .addOption(
      new Option("--scope <scope>", "which is meant, if a cluster and a period have this id").choices([
        "cluster",
        "period",
      ]),
    )
    .addOption(new Option("--undo", "withdraw the acknowledgement").conflicts("reason"))
    .option("--config <file>", "the config that names the history (default: checks.yaml, if it is there)")
    .option("--history <file>", "the history (default: the config's)")
    .action(run);
}
