import { Command } from "commander";
import { liveModelOptions, liveRunOptions } from "../../src/host.js";
import type { StreamSettings } from "../stream/run-stream.js";
import { addFlags } from "./flags.js";
import { say } from "./say.js";

export function streamCommand(signal: AbortSignal): Command {
  const command = new Command("stream")
    .description("score each cluster of standard input (Arrow IPC or NDJSON) as it completes")
    .action(async (settings: StreamSettings) => {
      const { runStream } = await import("../stream/run-stream.js");
      await runStream(settings, signal, {
        onNotice: ({ message }) => say(`warning: ${message}`),
        onResume: (rows) => say(`going on after row ${rows}.`),
      });
    });
  return addFlags(command, { "Model:": liveModelOptions, "Stream:": liveRunOptions })
    .optionsGroup("Files:")
    .option("--checkpoint <file>", "save the state here, and go on from it at the next start")
    .option("--fit <file>", "score against the fit in this checkpoint, frozen")
    .option("--append <file>", "add records to this NDJSON file, exactly once, instead of printing them");
}
