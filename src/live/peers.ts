import { fitFailures, valueFailures } from "../peers/cluster-tests.js";
import { auditedColumns } from "../peers/columns.js";
import { explainFindings } from "../peers/explain/findings.js";
import type { Extremes } from "../peers/extremes.js";
import { usualRepeats } from "../peers/repeats.js";
import { residualPass, type ViewScores } from "../peers/residual-pass.js";
import { RowStatus, type Overview } from "../peers/row-status.js";
import { batchOf, takeSample } from "../peers/sample.js";
import { valuePass, type ValueRequest, type ValueScores } from "../peers/value-pass.js";
import { viewsOf } from "../peers/views.js";
import type { View } from "../peers/residuals.js";
import type { Explained } from "../verdict/suspects.js";
import type { Frame } from "../data/frame.js";
import { fold, type Dataset } from "../dataset/dataset.js";
import { LoadedPiece } from "../dataset/loaded-piece.js";
import type { Fitted } from "../models/fit-model.js";
import { pieceOf } from "./fitting.js";
import { rowNumbers } from "./intake.js";

/** So few clusters are scored at once that the passes keep the scores of all of them. */
const AT_ONCE = 64;

interface Scores {
  values: ValueScores;
  views: ViewScores[];
}

const testsOf = ({ values, views }: Scores): Extremes[] => [
  ...values.columns.flatMap(({ high, low, own }) => [high, low, own]),
  values.repeats,
  ...views.flatMap(({ rows, levels, steps }) => [...rows, ...levels, steps]),
];

async function scoresOf(data: Dataset, request: ValueRequest, views: View[]): Promise<Scores> {
  return {
    values: await fold(data, valuePass, request),
    views: await fold(data, residualPass, { overview: request.overview, views }),
  };
}

/** The audit's tests as a stream's window has learnt them. Each new cluster is judged as if it alone joined the window. */
export class Peers {
  private readonly highest: number[];

  private constructor(
    private readonly fitted: Fitted,
    private readonly request: ValueRequest,
    private readonly views: View[],
    private readonly scores: Scores,
  ) {
    this.highest = testsOf(scores).map((test) => test.scores.reduce((a, b) => Math.max(a, b), -Infinity));
  }

  static async of(fitted: Fitted): Promise<Peers> {
    const { data, summary } = fitted;
    const none = new Float64Array(0);
    const overview: Overview = { clusters: summary.clusters, impossible: none, gross: none, aside: none };
    const sample = await takeSample(data, summary.clusters);
    const batch = batchOf(sample, data.design, false);
    const { status } = new RowStatus(overview).load(batch);
    // The window is only some of the stream, so that it has no copies does not show that none come by chance.
    const request = {
      overview,
      columns: auditedColumns(batch, status),
      usualRepeats: usualRepeats(batch, status, false),
    };
    const views = viewsOf(fitted, sample, overview);
    return new Peers(fitted, request, views, await scoresOf(data, request, views));
  }

  /** The fault in each cluster that has one. `rate` is the false alarms to allow for each cluster. */
  async findings(clusters: Frame[], rate: number): Promise<(Explained | undefined)[]> {
    const found: (Explained | undefined)[] = [];
    for (let first = 0; first < clusters.length; first += AT_ONCE) {
      const some = clusters.slice(first, first + AT_ONCE);
      const tests = testsOf(await scoresOf(this.dataOf(some), this.request, this.views));
      const beyond = new Set(
        tests.flatMap(({ scores, owners }, test) => [...owners.filter((_, i) => scores[i] > this.highest[test])]),
      );
      for (const cluster of some)
        found.push(rowNumbers(cluster).some((row) => beyond.has(row)) ? await this.judge(cluster, rate) : undefined);
    }
    return found;
  }

  private dataOf(clusters: Frame[]): Dataset {
    return { ...this.fitted.data, pieces: [pieceOf(clusters)] };
  }

  private async judge(cluster: Frame, rate: number): Promise<Explained | undefined> {
    const { fitted, request, views, scores } = this;
    const { overview, columns } = request;
    const [data, rows] = [this.dataOf([cluster]), rowNumbers(cluster).slice().sort()];
    const own = await scoresOf(data, request, views);
    const alpha = Math.min(0.5, rate * overview.clusters);
    const failures = [
      ...valueFailures(valuePass.merge(own.values, scores.values), columns, overview, alpha),
      ...fitFailures(views, residualPass.merge(own.views, scores.views), overview, alpha),
    ].filter(({ owner, isProvisional }) => rows.includes(owner) && !isProvisional);
    if (failures.length === 0) return undefined;
    const key = new LoadedPiece(data.design, data.pieces[0], data.runtime.store).key(0);
    const located = [{ ofRows: new Float64Array(0), ofClusters: rows, keys: [] }];
    const found = { overview, columns, clusters: new Map([[key, failures]]), located };
    return (await explainFindings(data, { ...found, clean: fitted, views, rounds: 1, isSettled: true })).clusters.get(
      key,
    );
  }
}
