import { createHash } from "node:crypto";
import { mkdirSync, realpathSync } from "node:fs";
import { openSource } from "../../connectors/index.js";
import { isUrl } from "../../connectors/sinks/output.js";
import { sourceOptions } from "../../connectors/sources/options.js";
import { messageOf, UndueError } from "../../src/errors.js";
import type { Runtime } from "../../src/execution/index.js";
import {
  condensedDataset,
  conformed,
  extendStatistics,
  fitsCondensedRows,
  loadClusters,
  regrouped,
  startStatistics,
  withRequest,
  type ClusterStatistics,
  type LastFit,
  type Plan,
  type SourceContext,
} from "../../src/host.js";

import { joinStaged, NO_MOMENTS, prepareDataset, stageSource, type Dataset, type StagedInput } from "../../src/host.js";
import type { StateUse } from "../../src/results.js";
import { defaultName } from "../check-name.js";
import type { CheckSettings } from "../options.js";
import { areUnchanged, markFiles, whatChanged, type FileMark, type InputFile } from "./files.js";
import { readState, writeState, type Saved } from "./state-file.js";

/** Version 1 of the state's JSON. */
interface Header {
  /** A digest of every setting that decides what the statistics hold. */
  model: string;
  files: FileMark[];
  /** The highest value seen in the watermark column. */
  watermark: number | null;
  /** The cluster statistics, without their pieces. */
  ledger?: Omit<ClusterStatistics, "pieces">;
  lastFit?: LastFit;
}

/** The settings that decide what a state holds. Their order is part of the stored format. */
const FINGERPRINTED = [
  "formula",
  "cluster",
  "unit",
  "weights",
  "time",
  "where",
  "watermark",
  "table",
  "query",
  "format",
  "delimiter",
  "decimal",
  "dateOrder",
  "encoding",
  "skip",
  "na",
  "footer",
] as const;

function fingerprint(locations: string[], settings: CheckSettings): string {
  // Files are told apart one by one; anything else only by its address.
  const address = locations.some(isUrl) ? defaultName(locations, settings) : null;
  const parts = [...FINGERPRINTED.map((name) => settings[name]), address];
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex");
}

/** Whether each cluster's cross-products are all that the check needs. A bootstrap, peeling and the audit need the rows. */
const keepsStatistics = (plan: Plan, settings: CheckSettings): boolean =>
  fitsCondensedRows(plan, settings) && !settings.bootstrap && !settings.peel && !plan.keepsFaults;

/** One run of a check that has a state. */
class StatefulRun {
  private readonly warnings: string[] = [];
  private readonly context: SourceContext;

  constructor(
    private readonly locations: string[],
    private readonly settings: CheckSettings,
    private readonly folder: string,
    private readonly plan: Plan,
    private readonly runtime: Runtime,
    context: SourceContext,
  ) {
    this.context = { ...context, warn: (text) => void (this.warnings.includes(text) || this.warnings.push(text)) };
  }

  async prepare(): Promise<Dataset> {
    const { plan, runtime, settings, locations, folder } = this;
    const saved = readState<Header>(folder, runtime.store);
    const model = fingerprint(locations, settings);
    const save = (header: Omit<Header, "model">, statistics?: ClusterStatistics): void => {
      const { pieces = [], ...rest } = statistics ?? {};
      writeState(
        folder,
        saved?.generation ?? 0,
        { model, ...header, ledger: statistics && rest },
        pieces,
        runtime.store,
      );
    };
    if (!keepsStatistics(plan, settings)) {
      const input = await this.read(locations, plan);
      const data = await prepareDataset(plan, input, runtime, this.warnings);
      const lastFit = saved?.header.model === model ? saved.header.lastFit : undefined;
      return {
        ...data,
        carried: {
          lastFit,
          use: { mode: lastFit ? "warm-start" : "built", rowsRead: input.rowsRead },
          remember: (fit) => save({ files: [], watermark: null, lastFit: fit }),
        },
      };
    }
    if (plan.unit === "row" || plan.groupings.length === 0)
      throw new UndueError(
        "BAD_OPTION",
        "--state keeps statistics of clusters, so it cannot delete single rows. Give --cluster or a random effect, and no --unit row.",
      );

    const files = settings.watermark === undefined ? await markFiles(locations, folder, saved?.header.files ?? []) : [];
    const marks = files.map(({ path, stamp, sha256 }) => ({ path, stamp, sha256 }));
    const commit = async (statistics: ClusterStatistics, watermark: number): Promise<void> => {
      if (await areUnchanged(files))
        save({ files: marks, watermark: Number.isFinite(watermark) ? watermark : null }, statistics);
      else this.warnings.push("an input changed while it was read, so the state was not updated.");
    };
    const update =
      saved &&
      (saved.header.model === model
        ? await this.update(saved, files)
        : "the model or the way that the input is read has changed");
    if (update && typeof update !== "string") {
      const { statistics, input } = update;
      if (input.rowsRead > 0 || JSON.stringify(marks) !== JSON.stringify(saved.header.files))
        await commit(statistics, Math.max(input.highest, saved.header.watermark ?? -Infinity));
      const data = condensedDataset(plan, statistics, runtime, this.warnings);
      return {
        ...data,
        reread: (keys) => this.reread(statistics, keys, data.design.cluster ?? 0),
        carried: { use: { mode: "incremental", rowsRead: input.rowsRead } },
      };
    }
    const input = await this.read(locations, this.marked(null));
    const { statistics, data } = await startStatistics(plan, input, runtime, []);
    await commit(statistics, input.highest);
    const use: StateUse = update
      ? { mode: "rebuilt", reason: update, rowsRead: input.rowsRead }
      : { mode: "built", rowsRead: input.rowsRead };
    return { ...data, warnings: [...this.warnings, ...data.warnings], carried: { use } };
  }

  private marked(after: number | null): Plan {
    const column = this.settings.watermark;
    return column === undefined
      ? this.plan
      : { ...withRequest(this.plan, { name: column, as: "value" }), watermark: { column, after } };
  }

  private async read(locations: string[], plan: Plan): Promise<StagedInput> {
    let passedOver = 0;
    const after =
      typeof plan.watermark?.after === "number"
        ? {
            column: plan.watermark.column,
            value: plan.watermark.after,
            passedOver: (rows: number) => void (passedOver += rows),
          }
        : undefined;
    const parts =
      locations.length === 0
        ? []
        : await stageSource(openSource(locations, sourceOptions.parse(this.settings)), plan, this.runtime, {
            ...this.context,
            after,
          });
    const { rest } = joinStaged(plan, parts);
    return { ...rest, rowsRead: rest.rowsRead - rest.earlier, earlier: rest.earlier + passedOver };
  }

  /** The statistics with the new rows, or why it must be rebuilt. */
  private async update(
    { header, pieces }: Saved<Header>,
    files: InputFile[],
  ): Promise<{ statistics: ClusterStatistics; input: StagedInput } | string> {
    const { plan, runtime, settings } = this;
    if (!header.ledger) return "the model has changed";
    // JSON has no Infinity, which the moments of a factor hold.
    const statistics = {
      ...header.ledger,
      moments: header.ledger.moments.map((moments) => (moments.count > 0 ? moments : NO_MOMENTS)),
      pieces,
    };
    const changed = whatChanged(header.files, files);
    if (changed) return changed;
    const known = new Set(header.files.map(({ path }) => path));
    const fresh =
      settings.watermark === undefined
        ? files.filter(({ path }) => !known.has(path)).map(({ origin }) => origin)
        : this.locations;
    try {
      const staged = await this.read(fresh, this.marked(header.watermark));
      if (settings.watermark !== undefined && staged.earlier !== statistics.rowsRead)
        return `the rows up to the last ${settings.watermark} were ${statistics.rowsRead} and are now ${staged.earlier}`;
      const input = conformed(plan, statistics, staged, runtime);
      return input
        ? { statistics: await extendStatistics(plan, statistics, input, runtime), input }
        : "the new rows bring a new factor level, or text among numbers";
    } catch (error) {
      // Whether the fault is real is for a reading of all the data to say.
      if (error instanceof UndueError && error.exitCode === 2) return "the new rows could not be read by themselves";
      throw error;
    }
  }

  private async reread(
    statistics: ClusterStatistics,
    keys: string[],
    grouping: number,
  ): Promise<Pick<Dataset, "pieces" | "origins">> {
    const staged = await this.read(this.locations, { ...this.plan, clusters: { grouping, keys } });
    return regrouped(this.plan, statistics, staged, grouping, this.runtime);
  }
}

/** Gives what loads a check's clusters, reading only what the state in `folder` has not seen. */
export function stateLoader(
  locations: string[],
  settings: CheckSettings,
  folder: string,
): Parameters<typeof loadClusters>[1] {
  if (locations.length === 0 || locations.includes("-"))
    throw new UndueError("BAD_OPTION", "--state must be able to read the input again. Give files, URLs or a database.");
  if (settings.by !== undefined)
    throw new UndueError(
      "BAD_OPTION",
      "--state does not go with --by. Make a check for each segment, with --where and a state of its own.",
    );
  return (plan, runtime, context) => {
    if (locations.some(isUrl) && settings.watermark === undefined && keepsStatistics(plan, settings))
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
    return new StatefulRun(locations, settings, realpathSync(folder), plan, runtime, context).prepare();
  };
}
