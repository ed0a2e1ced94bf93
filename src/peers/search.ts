import { fold, foldEach, type Dataset } from "../dataset/dataset.js";
import type { DiagnoseOptions } from "../deletion/options.js";
import { refit, type Fitted } from "../models/fit-model.js";
import { joined } from "../numerics/buffers.js";
import { withoutLearntColumns } from "../terms/design.js";
import { fitFailures, valueFailures } from "./cluster-tests.js";
import { auditedColumns, type AuditedColumn } from "./columns.js";
import { certain, type Failure } from "./failure.js";
import { findGrossRows } from "./gross-rows.js";
import { locatePass, type Located } from "./locate-pass.js";
import { modelFailures } from "./model-tests.js";
import { usualRepeats } from "./repeats.js";
import { residualPass, viewFloors } from "./residual-pass.js";
import type { View } from "./residuals.js";
import { RowStatus, type Overview } from "./row-status.js";
import { batchOf, takeSample, type Sample } from "./sample.js";
import type { SeriesOutcome } from "./series-verdict.js";
import { valueFloors, valuePass } from "./value-pass.js";
import { viewsOf } from "./views.js";

/** The search stops after this many rounds. Its flags are then those of the last. */
const MOST_ROUNDS = 5;

/** What has been found so far. Everything in it is kept out of the next fit. */
export interface Found {
  overview: Overview;
  columns: AuditedColumn[];
  /** By the cluster's key. */
  clusters: Map<string, Failure[]>;
  /** By piece. */
  located: Located[];
}

export interface Searched extends Found {
  /** The fit that the findings were judged against, and its views. */
  clean: Fitted;
  views: View[];
  rounds: number;
  isSettled: boolean;
}

export const isEmpty = ({ overview, clusters }: Found): boolean => overview.aside.length + clusters.size === 0;
const signatureOf = ({ clusters }: Found): string => JSON.stringify([...clusters.keys()].sort());

/** The data with every row, also those that its fit left out. */
export const withAllRows = (data: Dataset): Dataset => ({
  ...data,
  carried: undefined,
  pieces: data.pieces.map((piece) => ({ ...piece, without: undefined })),
});

/** What the stored values show by themselves. */
interface ByValues {
  overview: Overview;
  columns: AuditedColumn[];
  failures: Failure[];
}

async function judgeValues(data: Dataset, sampled: Sample, given: Overview, alpha: number): Promise<ByValues> {
  const sample = batchOf(sampled, data.design, false);
  const gross = await findGrossRows(data, sample, given);
  const overview = { ...given, gross: gross.rows };
  const { status } = new RowStatus(overview).load(sample);
  const columns = auditedColumns(sample, status);
  const request = { overview, columns, usualRepeats: usualRepeats(sample, status, sampled.isWhole) };
  const scores = await foldEach(
    data,
    valuePass,
    (_, soFar) => ({ ...request, floors: soFar && valueFloors(soFar) }),
    "scoring",
  );
  const failures = [
    ...scores.impossibleOwners.map((owner) => certain("impossible", owner, 1, 0)),
    ...gross.failures,
    ...valueFailures(scores, columns, overview, alpha),
  ];
  return { overview, columns, failures };
}

/** Compares the clusters of a data set with their peers, in all that the verdict on its series has left open. */
export class Search {
  private constructor(
    readonly data: Dataset,
    readonly sample: Sample,
    private readonly byValues: ByValues,
    private readonly alpha: number,
  ) {}

  static async open(
    original: Dataset,
    alpha: number,
    { clusters, grid, aside, series }: SeriesOutcome,
  ): Promise<Search> {
    const data = withAllRows(original);
    const impossible = Float64Array.from(new Set(data.unusable?.impossible.rows)).sort();
    const overview = { clusters, grid, impossible, gross: new Float64Array(0), aside, series };
    const sample = await takeSample(data, clusters);
    return new Search(data, sample, await judgeValues(data, sample, overview, alpha), alpha);
  }

  /** What the stored values show by themselves. It needs no fit, and so can protect the first. */
  screen(): Promise<Found> {
    return this.gather(this.byValues.failures);
  }

  /** Sets aside what has been found, refits, and judges everything again, until the findings stay the same. */
  async run(full: Fitted, options: DiagnoseOptions): Promise<Searched> {
    const certainties = this.byValues.failures.filter(({ isProvisional }) => !isProvisional);
    let found = await this.screen();
    const seen = new Set<string>();
    let clean = full;
    for (let rounds = 1; ; rounds++) {
      clean = await this.fitWithout(found, full, clean);
      // Mere suspicion must not cost a coefficient.
      if (
        rounds === 1 &&
        clean.summary.aliased.length > full.summary.aliased.length &&
        certainties.length < this.byValues.failures.length
      ) {
        found = await this.gather(certainties);
        clean = await this.fitWithout(found, full, full);
      }
      seen.add(signatureOf(found));
      const views = viewsOf(clean, this.sample, found.overview);
      const next = await this.gather([...certainties, ...(await this.judge(clean, views, found, options))]);
      const searched = { ...next, clean, views, rounds, isSettled: true };
      if (signatureOf(next) === signatureOf(found)) return searched;
      // Units at the very edge can go in and out for ever. The round with fewer findings then stands.
      if (seen.has(signatureOf(next)) && next.clusters.size <= found.clusters.size) return searched;
      if (rounds === MOST_ROUNDS) return { ...searched, isSettled: false };
      found = next;
    }
  }

  /** The data without all that has been found. */
  without({ located }: Found, design = this.data.design): Dataset {
    const pieces = this.data.pieces.map((piece, i) => ({
      ...piece,
      without: [located[i].ofRows, located[i].ofClusters].filter(({ length }) => length > 0),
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
    if (isEmpty(found)) return full;
    // A curve that was chosen with the faults in the data bends to meet them.
    return (await refit(this.without(found, withoutLearntColumns(full.data.design)), full.options)) ?? fallback;
  }

  private async judge(clean: Fitted, views: View[], found: Found, options: DiagnoseOptions): Promise<Failure[]> {
    const { overview, located } = found;
    const { design } = clean.data;
    const scores = await foldEach(
      { ...this.data, design },
      residualPass,
      (_, soFar) => ({ overview, views, floors: soFar?.map(viewFloors) }),
      "scoring",
    );
    const failures = fitFailures(views, scores, overview, this.alpha);
    if (overview.series?.keys === "all") return failures;
    const pieces = clean.data.pieces.map((piece, i) => ({
      ...piece,
      without: [located[i].ofRows, ...this.emptyRows(clean, i, located[i])],
    }));
    const without = this.without(found).pieces.flatMap((piece) => piece.without ?? []);
    const input = {
      clean,
      all: { ...this.data, pieces },
      unseen: located.map(({ ofClusters }) => ofClusters),
      sample: { ...this.sample, piece: { ...this.sample.piece, without: [joined(without).sort()] } },
      view: views[0],
      overview,
      known: new Set(failures.map(({ owner }) => owner)),
    };
    return [...failures, ...(await modelFailures(input, options, this.alpha))];
  }

  /** Rows that a fit left out by itself, such as those with no trials. */
  private emptyRows({ data }: Fitted, piece: number, { ofClusters }: Located): Float64Array[] {
    return (data.pieces[piece].without ?? []).filter((rows) => rows !== ofClusters);
  }

  /** Locates the clusters that have failed, and all the rows that are set aside. */
  private async gather(failures: Failure[]): Promise<Found> {
    const { overview, columns } = this.byValues;
    const rows = Float64Array.from(failures, ({ owner }) => owner).sort();
    const nothing = { ofRows: new Float64Array(0), ofClusters: new Float64Array(0), keys: [] };
    const located =
      rows.length + overview.aside.length === 0
        ? this.data.pieces.map(() => nothing)
        : await fold(this.data, locatePass, { overview, rows }, "scoring");
    const keys = new Map(located.flatMap((piece) => piece.keys));
    const clusters = new Map<string, Failure[]>();
    for (const failure of failures) {
      const key = keys.get(failure.owner) as string;
      (clusters.get(key) ?? clusters.set(key, []).get(key))?.push(failure);
    }
    return { overview, columns, clusters, located };
  }
}
