import { Command } from "commander";
import { sourceOptions } from "../../connectors/sources/options.js";
import { choiceOptions } from "../choose/options.js";
import { DEFAULT_CONFIG } from "../config/find-history.js";
import type { InitOptions } from "../init/index.js";
import { queueOptions } from "../options.js";
import type * as Actions from "./config-actions.js";
import { addFlags } from "./flags.js";

/** Loaded on use, so that `undue check` does not wait for YAML, cron or the history. */
const actions = (): Promise<typeof Actions> => import("./config-actions.js");

/** The commands that write or read a config file. */
export function configCommands(signal: AbortSignal): Command[] {
  const reader = (name: "run" | "validate" | "watch", description: string): Command =>
    new Command(name)
      .description(description)
      .argument("[config]", "the config file", DEFAULT_CONFIG)
      .argument("[checks...]", "the names of the checks (default: all)")
      .action(async (file: string, names: string[], flags: object) => {
        process.exitCode = await (await actions()).withConfig(name, file, names, flags, signal);
      });
  const init = new Command("init")
    .description("look at a data set and write a first config for it")
    .argument("<data>", "a file, glob, folder or URL")
    .option("--config <file>", "the file to write, which must be new", DEFAULT_CONFIG)
    .action(async (data: string, options: InitOptions) => (await actions()).writeConfig(data, options, signal));
  const scaleOut = { "For every check, in place of its own settings:": queueOptions };
  return [
    addFlags(init, { "Model:": choiceOptions, "Input:": sourceOptions }),
    reader("validate", "check a config, its columns and its connections, without running it"),
    addFlags(reader("run", "run the checks of a config once, and keep their history"), scaleOut),
    addFlags(reader("watch", "run the checks of a config on their schedules, until stopped"), scaleOut),
  ];
}
