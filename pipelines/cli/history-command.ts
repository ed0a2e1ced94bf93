import { Command, InvalidArgumentError } from "commander";
import { findHistory } from "../config/find-history.js";

function positive(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 1.");
}

export function historyCommand(): Command {
  return new Command("history")
    .description("show each check's status, or one check's runs, flags and acknowledgements")
    .argument("[check]", "the check's name")
    .option("--limit <n>", "the most lines in each list of one check", positive, 20)
    .option("--json", "print JSON")
    .option("--config <file>", "the config that names the history (default: checks.yaml, if it is there)")
    .option("--history <file>", "the history (default: the config's)")
    .action(
      async (
        check: string | undefined,
        flags: { history?: string; config?: string; limit: number; json?: boolean },
      ) => {
        const { historyText } = await import("./history-text.js");
        process.stdout.write(`${historyText(check, { ...flags, history: await findHistory(flags) })}\n`);
      },
    );
}
