import { Command } from "commander";
import { validated } from "../../src/host.js";
import { workerOptions } from "../options.js";
import { addFlags } from "./flags.js";
import { say } from "./say.js";

export function workerCommand(signal: AbortSignal): Command {
  const command = new Command("worker")
    .description("do the work of checks that were given --queue, until stopped")
    .action(async (given: object) => {
      const options = validated(workerOptions, given);
      const { serveQueue } = await import("../queue/serve-queue.js");
      await serveQueue(options, signal, say);
      say("stopped.");
    });
  return addFlags(command, { "Options:": workerOptions });
}
