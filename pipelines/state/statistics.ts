import { changedInput } from "../../connectors/sources/versions.js";
import { UndueError } from "../../src/errors.js";
import {
  condensedDataset,
  conformed,
  extendStatistics,
  fitsCondensedRows,
  NO_MOMENTS,
  prepareDataset,
  regrouped,
  soughtClusters,
  startStatistics,
  type ClusterStatistics,
  type Dataset,
  type LastFit,
  type Plan,
  type StagedInput,
} from "../../src/host.js";
import type { StateUse } from "../../src/results.js";
import type { CheckSettings } from "../options.js";
import { areUnchanged } from "./files.js";
import { OpenState, type Marks, type StatefulRun } from "./open-state.js";
import { Reading } from "./reading.js";
import type { Saved } from "./state-file.js";

/** What the JSON of a check's state has besides its marks. */
interface Own {
  /** The cluster statistics, without their pieces. */
  ledger?: Omit<ClusterStatistics, "pieces">;
  lastFit?: LastFit;
  /** What the terms learnt, where there is no ledger to hold it. */
  lessons?: Plan["lessons"];
}

/** Whether each cluster's cross-products are all that the check needs. A bootstrap and peeling need the rows. */
export const keepsStatistics = (plan: Plan, settings: CheckSettings): boolean =>
  fitsCondensedRows(plan, settings) && !settings.bootstrap && !settings.peel;

/** Prepares a check from its state: the clusters' statistics where those are enough, and otherwise the last fit. */
export class CheckState {
  private readonly reading: Reading;
  private readonly state: OpenState<Own>;

  constructor(private readonly run: StatefulRun) {
    this.reading = new Reading(run.settings, run.plan, run.runtime, run.context);
    this.state = new OpenState(run, this.reading);
  }

  async prepare(): Promise<Dataset> {
    const { plan, settings } = this.run;
    if (!keepsStatistics(plan, settings)) return this.fromLastFit();
    if (plan.unit === "row" || plan.groupings.length === 0)
      throw new UndueError(
        "BAD_OPTION",
        "--state keeps statistics of clusters, so it cannot delete single rows. Give --cluster or a random effect, and no --unit row.",
      );
    return this.state.load(
      (saved) => this.extend(saved),
      (input, use) => this.build(input, use),
    );
  }

  private async fromLastFit(): Promise<Dataset> {
    const { state, reading } = this;
    const { plan, runtime, locations } = this.run;
    const { lessons, lastFit } = state.header ?? {};
    const input = await reading.read(locations, plan);
    const data = await prepareDataset({ ...plan, lessons }, input, runtime, reading.warnings);
    return {
      ...data,
      carried: {
        lastFit,
        use: { mode: lastFit ? "warm-start" : "built", rowsRead: input.rowsRead },
        remember: (fit) => state.write({ lastFit: fit, lessons: data.design.plan.lessons }),
      },
    };
  }

  private async build(input: StagedInput, use: StateUse): Promise<Dataset> {
    const { statistics, data } = await startStatistics(this.run.plan, input, this.run.runtime, []);
    await this.commit(statistics, input.highest);
    return { ...data, warnings: [...this.reading.warnings, ...data.warnings], carried: { use } };
  }

  /** The statistics with the new rows, or why they must be rebuilt. */
  private async extend({ header, pieces }: Saved<Marks & Own>): Promise<Dataset | string> {
    const { state, reading } = this;
    const { plan, runtime, locations } = this.run;
    if (!header.ledger) return "the model has changed";
    // JSON has no Infinity, which the moments of a factor hold.
    const moments = header.ledger.moments.map((moments) => (moments.count > 0 ? moments : NO_MOMENTS));
    const before = { ...header.ledger, moments, pieces };
    const staged = await reading.readNew(locations, { ...header, rows: before.rowsRead }, state.files);
    if (typeof staged === "string") return staged;
    const input = conformed(plan, before, staged, runtime);
    if (!input) return "the new rows bring a new factor level, or text among numbers";
    const statistics = await extendStatistics(plan, before, input, runtime);
    if (input.rowsRead > 0 || state.hasOtherFiles)
      await this.commit(statistics, Math.max(input.highest, header.watermark ?? -Infinity));
    const data = condensedDataset(plan, statistics, runtime, reading.warnings);
    return {
      ...data,
      reread: (keys) => this.reread(statistics, keys, data.design.cluster ?? 0),
      carried: { use: { mode: "incremental", rowsRead: input.rowsRead } },
    };
  }

  private async commit({ pieces, ...ledger }: ClusterStatistics, highest: number): Promise<void> {
    this.reading.warnings.push(...(await this.state.commit({ ledger }, pieces, highest)));
  }

  private async reread(
    statistics: ClusterStatistics,
    keys: string[],
    grouping: number,
  ): Promise<Pick<Dataset, "pieces" | "origins">> {
    const { plan, runtime } = this.run;
    const { files } = this.state;
    // Files that have arrived since are not in the statistics, so their rows must not be either.
    const locations = files.length > 0 ? files.map(({ origin }) => origin) : this.run.locations;
    const clusters = soughtClusters(plan, statistics, grouping, keys, runtime.store);
    const staged = await this.reading.read(locations, { ...plan, clusters });
    for (const file of files) if (!(await areUnchanged([file]))) throw changedInput(file.origin);
    return regrouped(plan, statistics, staged, grouping, runtime);
  }
}
