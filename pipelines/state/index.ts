import { mkdirSync, realpathSync } from "node:fs";
import { isUrl } from "../../connectors/sinks/output.js";
import { changedInput } from "../../connectors/sources/versions.js";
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
  type ClusterStatistics,
  type LastFit,
  type Plan,
  type SourceContext,
} from "../../src/host.js";
import { Nights } from "../nights.js";
import { fingerprint } from "./fingerprint.js";
import { loadNight } from "./nightly.js";
import { orWhyNot, Reading } from "./reading.js";

import { NO_MOMENTS, prepareDataset, type Dataset, type StagedInput } from "../../src/host.js";
import type { StateUse } from "../../src/results.js";
import type { CheckSettings } from "../options.js";
import { areUnchanged, markFiles, type FileMark, type InputFile } from "./files.js";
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
  /** What the terms learnt, where there is no ledger to hold it. */
  lessons?: Plan["lessons"];
}

/** Whether each cluster's cross-products are all that the check needs. A bootstrap and peeling need the rows. */
const keepsStatistics = (plan: Plan, settings: CheckSettings): boolean =>
  fitsCondensedRows(plan, settings) && !settings.bootstrap && !settings.peel;

/** One run of a check that has a state. */
class StatefulRun {
  private readonly reading: Reading;

  constructor(
    private readonly locations: string[],
    private readonly settings: CheckSettings,
    private readonly folder: string,
    private readonly plan: Plan,
    private readonly runtime: Runtime,
    context: SourceContext,
  ) {
    this.reading = new Reading(settings, plan, runtime, context);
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
      const input = await this.reading.read(locations, plan);
      const lessons = saved?.header.model === model ? saved.header.lessons : undefined;
      const data = await prepareDataset({ ...plan, lessons }, input, runtime, this.reading.warnings);
      const lastFit = saved?.header.model === model ? saved.header.lastFit : undefined;
      return {
        ...data,
        carried: {
          lastFit,
          use: { mode: lastFit ? "warm-start" : "built", rowsRead: input.rowsRead },
          remember: (fit) => save({ files: [], watermark: null, lastFit: fit, lessons: data.design.plan.lessons }),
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
      else this.reading.warnings.push("an input changed while it was read, so the state was not updated.");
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
      const data = condensedDataset(plan, statistics, runtime, this.reading.warnings);
      return {
        ...data,
        reread: (keys) => this.reread(statistics, files, keys, data.design.cluster ?? 0),
        carried: { use: { mode: "incremental", rowsRead: input.rowsRead } },
      };
    }
    const input = await this.reading.read(locations, this.reading.marked(null));
    const { statistics, data } = await startStatistics(plan, input, runtime, []);
    await commit(statistics, input.highest);
    const use: StateUse = update
      ? { mode: "rebuilt", reason: update, rowsRead: input.rowsRead }
      : { mode: "built", rowsRead: input.rowsRead };
    return { ...data, warnings: [...this.reading.warnings, ...data.warnings], carried: { use } };
  }

  /** The statistics with the new rows, or why it must be rebuilt. */
  private async update(
    { header, pieces }: Saved<Header>,
    files: InputFile[],
  ): Promise<{ statistics: ClusterStatistics; input: StagedInput } | string> {
    const { plan, runtime } = this;
    if (!header.ledger) return "the model has changed";
    // JSON has no Infinity, which the moments of a factor hold.
    const statistics = {
      ...header.ledger,
      moments: header.ledger.moments.map((moments) => (moments.count > 0 ? moments : NO_MOMENTS)),
      pieces,
    };
    return orWhyNot(async () => {
      const staged = await this.reading.readNew(this.locations, { ...header, rows: statistics.rowsRead }, files);
      if (typeof staged === "string") return staged;
      const input = conformed(plan, statistics, staged, runtime);
      return input
        ? { statistics: await extendStatistics(plan, statistics, input, runtime), input }
        : "the new rows bring a new factor level, or text among numbers";
    });
  }

  private async reread(
    statistics: ClusterStatistics,
    files: InputFile[],
    keys: string[],
    grouping: number,
  ): Promise<Pick<Dataset, "pieces" | "origins">> {
    // Files that have arrived since are not in the statistics, so their rows must not be either.
    const locations = files.length > 0 ? files.map(({ origin }) => origin) : this.locations;
    const staged = await this.reading.read(locations, { ...this.plan, clusters: { grouping, keys } });
    for (const file of files) if (!(await areUnchanged([file]))) throw changedInput(file.origin);
    return regrouped(this.plan, statistics, staged, grouping, this.runtime);
  }
}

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
    if (nights) return loadNight({ locations, settings, folder: realpathSync(folder), plan, runtime, context }, nights);
    return new StatefulRun(locations, settings, realpathSync(folder), plan, runtime, context).prepare();
  };
}
