import { mkdirSync, realpathSync } from "node:fs";
import { isUrl } from "../../connectors/sinks/output.js";
import { messageOf, UndueError } from "../../src/errors.js";
import type { loadClusters } from "../../src/host.js";
import type { Nights } from "../nights.js";
import type { CheckSettings } from "../options.js";
import { loadNight } from "./nightly.js";
import { CheckState, keepsStatistics } from "./statistics.js";

/** Gives what loads a check's clusters, reading only what the state in `folder` has not seen. An audit has its `nights`. */
export function stateLoader(
  locations: string[],
  settings: CheckSettings,
  folder: string,
  nights?: Nights,
): Parameters<typeof loadClusters>[1] {
  if (locations.length === 0 || locations.includes("-"))
    throw new UndueError("BAD_OPTION", "--state must be able to read the input again. Give files, URLs or a database.");
  if (settings.by !== undefined)
    throw new UndueError(
      "BAD_OPTION",
      "--state does not go with --by. Make a check for each segment, with --where and a state of its own.",
    );
  return (plan, runtime, context) => {
    if (locations.some(isUrl) && settings.watermark === undefined && (nights || keepsStatistics(plan, settings)))
      throw new UndueError(
        "BAD_OPTION",
        "--state on a URL or a database needs --watermark, a column that grows with each new row.",
      );
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw new UndueError(
        "BAD_OPTION",
        `--state ${folder} must be a folder that can be written: ${messageOf(error)}.`,
      );
    }
    const run = { locations, settings, folder: realpathSync(folder), plan, runtime, context };
    return nights ? loadNight(run, nights) : new CheckState(run).prepare();
  };
}
