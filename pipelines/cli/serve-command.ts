import { Command, InvalidArgumentError } from "commander";
import type { ServeFlags } from "./serve-action.js";

function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Give a number from 0 to 65535.");
}

export function serveCommand(signal: AbortSignal): Command {
  return new Command("serve")
    .description("show the history in a browser, with a JSON API and Prometheus metrics")
    .argument("[config]", "the config file that names the history (default: checks.yaml, if it is there)")
    .option("--history <file>", "the history (default: the config's)")
    .option("--watch", "also run the config's checks on their schedules")
    .option("--host <address>", "where to listen; any but loopback needs UNDUE_SERVE_TOKEN", "127.0.0.1")
    .option("--port <n>", "the port; 0 takes a free one", port, 8377)
    .option("--allow-host <name>", "also answer to this name; repeatable", (name, names: string[] = []) => [
      ...names,
      name,
    ])
    .action(async (config: string | undefined, flags: ServeFlags) => {
      const { serveUntilStopped } = await import("./serve-action.js");
      process.exitCode = await serveUntilStopped(config, flags, signal);
    });
}
