import { fold, foldEach, type Dataset } from "../dataset/dataset.js";
import type { DiagnoseOptions } from "../deletion/options.js";
import { refit, type Fitted } from "../models/fit-model.js";
import { joined } from "../numerics/buffers.js";
import { withoutLearntColumns } from "../terms/design.js";
import { eachBlank, periodOf, takeCensus } from "./calendar.js";
import { fitFailures, valueFailures } from "./cluster-tests.js";
import { auditedColumns, type AuditedColumn } from "./columns.js";
import { certain, type Failure } from "./failure.js";
import { modelFailures } from "./model-tests.js";

import { locatePass, type Located } from "./locate-pass.js";
import { periodFitFailures, periodValueFailures } from "./period-tests.js";
import { usualRepeats } from "./repeats.js";
import { residualPass, viewFloors } from "./residual-pass.js";
import { RowStatus, type Overview } from "./row-status.js";
import { batchOf, takeSample, type Sample } from "./sample.js";
import { valueFloors, valuePass, type ValueScores } from "./value-pass.js";
import { viewsOf, type Views } from "./views.js";

/** The search stops after this many rounds. Its flags are then those of the last. */
const MOST_ROUNDS = 5;

/** What has been found so far. Everything in it is kept out of the next fit. */
export interface Found {
  overview: Overview;
  columns: AuditedColumn[];
  periods: Failure[];
  /** By the cluster's key. */
  clusters: Map<string, Failure[]>;
  /** By piece. */
  located: Located[];
}

export interface Searched extends Found {
  /** The fit that the findings were judged against, and its views. */
  clean: Fitted;
  views: Views;
  rounds: number;
  isSettled: boolean;
}

const sizeOf = ({ periods, clusters }: Found): number => periods.length + clusters.size;
const isProvisional = ({ periods, clusters }: Found): boolean =>
  [periods, ...clusters.values()].flat().some((failure) => failure.isProvisional);
const signatureOf = ({ overview, clusters }: Found): string =>
  JSON.stringify([overview.isAside.join(""), [...clusters.keys()].sort()]);

/** Looks for faults in all the rows of a data set, also those that its fit left out. */
export class Search {
  /** The last scores of the stored values, which change only with the periods that are set aside. */
  private values?: { aside: string; columns: AuditedColumn[]; scores: ValueScores; failures: Failure[] };

  private constructor(
    readonly data: Dataset,

    readonly sample: Sample,
    private readonly overview: Overview,
    private readonly alpha: number,
  ) {}

  static async open(original: Dataset, alpha: number): Promise<Search> {
    const data = {
      ...original,
      carried: undefined,
      pieces: original.pieces.map((piece) => ({ ...piece, without: undefined })),
    };
    const { clusters, calendar } = await takeCensus(data);
    const impossible = Float64Array.from(new Set(data.unusable?.impossible.rows)).sort();
    const overview = { clusters, calendar, impossible, isAside: new Uint8Array(calendar.starts.length) };
    return new Search(data, await takeSample(data, clusters), overview, alpha);
  }

  /** What the stored values show by themselves. It needs no fit, and so can protect the first. */
  async screen(): Promise<Found> {
    const { calendar } = this.overview;
    const blanks = new Float64Array(calendar.starts.length);
    eachBlank(this.data, (row, time) => blanks[periodOf(calendar, time, row)]++);
    const { columns, scores } = await this.scoreValues(this.overview);
    return this.gather(periodValueFailures(scores, columns, blanks, calendar, this.alpha), [], true);
  }

  /** Sets aside what has been found, refits, and judges everything again, until the findings stay the same. */
  async run(full: Fitted, options: DiagnoseOptions): Promise<Searched> {
    let found = await this.screen();
    const byValues = found.periods.filter(({ isProvisional }) => !isProvisional);
    const seen = new Set<string>();
    let clean = full;
    for (let rounds = 1; ; rounds++) {
      clean = await this.fitWithout(found, full, clean);
      // Mere suspicion must not cost a coefficient, such as that of the very promotion that explains a period.
      if (clean.summary.aliased.length > full.summary.aliased.length && isProvisional(found)) {
        found = await this.gather(byValues, [], false);
        clean = await this.fitWithout(found, full, full);
      }
      seen.add(signatureOf(found));
      const views = viewsOf(clean, this.sample, found.overview);
      const next = await this.judge(clean, views, found, byValues, options);
      const searched = { ...next, clean, views, rounds, isSettled: true };
      if (signatureOf(next) === signatureOf(found)) return searched;
      // Units at the very edge can go in and out for ever. The round with fewer findings then stands.
      if (seen.has(signatureOf(next)) && sizeOf(next) <= sizeOf(found)) return searched;
      if (rounds === MOST_ROUNDS) return { ...searched, isSettled: false };
      found = next;
    }
  }

  /** The data without all that has been found. */
  without({ located }: Found, design = this.data.design): Dataset {
    const pieces = this.data.pieces.map((piece, i) => ({
      ...piece,
      without: [located[i].ofPeriods, located[i].ofClusters].filter(({ length }) => length > 0),
    }));
    return { ...this.data, design, pieces };
  }

  /** The fit without what was found, with the same columns as the fit to all the data. */
  async comparableFit(searched: Searched, full: Fitted): Promise<Fitted | null> {
    if (searched.clean === full) return null;
    const { design } = full.data;
    return design.plan.learnt.length === 0 ? searched.clean : refit(this.without(searched, design), full.options);
  }

  private async fitWithout(found: Found, full: Fitted, fallback: Fitted): Promise<Fitted> {
    if (sizeOf(found) === 0) return full;
    // A curve that was chosen with the faults in the data bends to meet them.
    return (await refit(this.without(found, withoutLearntColumns(full.data.design)), full.options)) ?? fallback;
  }

  private async judge(
    clean: Fitted,
    views: Views,
    found: Found,
    byValues: Failure[],
    options: DiagnoseOptions,
  ): Promise<Found> {
    const { overview, located } = found;
    const { design } = clean.data;
    const request = { overview, views: [...views.clusters, ...(views.periods ?? [])] };
    const scores = await foldEach(
      { ...this.data, design },
      residualPass,
      (_, soFar) => ({ ...request, floors: soFar?.map(viewFloors) }),
      "scoring",
    );
    const ofPeriods = views.periods ? scores.slice(views.clusters.length) : scores;
    const periods = [...byValues, ...periodFitFailures(ofPeriods, overview.calendar, this.alpha)];
    // A bad period puts its clusters out of line too, so they are judged only once it has been set aside.
    if (periods.some(({ owner }) => overview.isAside[owner] === 0)) return this.gather(periods, [], true);

    const failures = fitFailures(views.clusters, scores, overview, this.alpha);
    const pieces = clean.data.pieces.map((piece, i) => ({
      ...piece,
      without: [located[i].ofPeriods, ...this.emptyRows(clean, i, located[i])],
    }));
    const without = this.without(found).pieces.flatMap((piece) => piece.without ?? []);
    const input = {
      clean,
      all: { ...this.data, pieces },
      unseen: located.map(({ ofClusters }) => ofClusters),
      sample: { ...this.sample, piece: { ...this.sample.piece, without: [joined(without).sort()] } },
      view: views.clusters[0],
      clusters: overview.clusters,
      known: new Set(failures.map(({ owner }) => owner)),
    };
    const influential = await modelFailures(input, options, this.alpha);
    return this.gather(periods, [...failures, ...influential], false);
  }

  /** Rows that a fit left out by itself, such as those with no trials. */
  private emptyRows({ data }: Fitted, piece: number, { ofClusters }: Located): Float64Array[] {
    return (data.pieces[piece].without ?? []).filter((rows) => rows !== ofClusters);
  }

  private async scoreValues(overview: Overview): Promise<NonNullable<Search["values"]>> {
    const aside = overview.isAside.join("");
    if (this.values?.aside === aside) return this.values;
    const sample = batchOf(this.sample, this.data.design, false);
    const { status } = new RowStatus(overview).load(sample);
    const columns = auditedColumns(sample, status);
    const request = { overview, columns, usualRepeats: usualRepeats(sample, status, this.sample.isWhole) };
    const scores = await foldEach(
      this.data,
      valuePass,
      (_, soFar) => ({ ...request, floors: soFar && valueFloors(soFar) }),
      "scoring",
    );
    return (this.values = { aside, columns, scores, failures: valueFailures(scores, columns, overview, this.alpha) });
  }

  /** Adds the clusters that their stored values give away once these periods are set aside, and locates everything. */
  private async gather(periods: Failure[], byFit: Failure[], withProvisional: boolean): Promise<Found> {
    const isAside = this.overview.isAside.slice();
    for (const { owner } of periods) isAside[owner] = 1;
    const overview = { ...this.overview, isAside };
    const { columns, scores, failures: byValues } = await this.scoreValues(overview);
    const failures = [
      ...scores.impossibleOwners.map((owner) => certain("impossible", owner, 1, 0)),
      ...byValues.filter(({ isProvisional }) => withProvisional || !isProvisional),
      ...byFit,
    ];
    const rows = Float64Array.from(failures, ({ owner }) => owner).sort();
    const nothing = { ofPeriods: new Float64Array(0), ofClusters: new Float64Array(0), keys: [] };
    const located =
      rows.length + periods.length === 0
        ? this.data.pieces.map(() => nothing)
        : await fold(this.data, locatePass, { overview, rows }, "scoring");
    const keys = new Map(located.flatMap((piece) => piece.keys));
    const clusters = new Map<string, Failure[]>();
    for (const failure of failures) {
      const key = keys.get(failure.owner) as string;
      (clusters.get(key) ?? clusters.set(key, []).get(key))?.push(failure);
    }
    return { overview, columns, periods, clusters, located };
  }
}
