import type { Frame } from "../data/frame.js";
import { LoadedPiece } from "../dataset/loaded-piece.js";
import { messageOf, UndueError } from "../errors.js";
import type { InfluenceRecord } from "../results.js";
import { generalReasons } from "../rules/rule.js";
import { Assessor } from "../scoring/assessor.js";
import { describeTask, type Selected } from "../scoring/describe.js";
import type { Diagnosis, JudgedPiece } from "../scoring/diagnosis.js";
import { pieceOf } from "./fitting.js";
import { rowNumbers } from "./intake.js";
import type { Notify } from "./options.js";
import type { LiveRule, LiveVerdict } from "./rules.js";

/** What became of some clusters: the records to write, and the clusters that may join the fit. */
export interface Judged {
  records: InfluenceRecord[];
  clean: Frame[];
}

/** The warm-up is a batch, and is judged as one. */
export async function judgeWarmUp(
  full: Diagnosis,
  clusters: Frame[],
  { rule, all }: { rule: LiveRule; all?: boolean },
): Promise<Judged & { warnings: string[] }> {
  const { selection, complete, warnings } = await rule.ofWarmUp(full);
  const byFirstRow = new Map<number, InfluenceRecord>();
  for await (const { records, firstRows } of selection.describe(true))
    records.forEach((record, i) => byFirstRow.set(firstRows[i], record));
  const records = clusters.map((cluster, i) => {
    const record = byFirstRow.get(rowNumbers(cluster)[0]) as InfluenceRecord;
    complete(record);
    return { ...record, reasons: [...record.reasons, ...generalReasons(record)], sequence: i + 1 };
  });
  return {
    warnings,
    records: records.filter(({ flagged }) => all || flagged),
    // The sole support of a coefficient has to stay.
    clean: clusters.filter((_, i) => !records[i].flagged || records[i].status !== "ok"),
  };
}

/** Some clusters as a piece that the fit has not seen. */
const unseenPiece = (clusters: Frame[]): JudgedPiece => ({
  piece: pieceOf(clusters),
  base: 0,
  unseen: Float64Array.from(clusters.flatMap((cluster) => [...rowNumbers(cluster)])).sort(),
});

/** A p-value for each cluster, or the reason that it has none. */
function pValuesOf(diagnosis: Diagnosis, clusters: Frame[]): (number | string)[] {
  const { design, runtime } = diagnosis.fitted.data;
  const { piece, unseen } = unseenPiece(clusters);
  const assessor = new Assessor(diagnosis.setup, design, unseen);
  const values: (number | string)[] = [];
  try {
    for (const batch of new LoadedPiece(design, piece, runtime.store).batches())
      assessor.each(batch, () => {
        const value = assessor.pValue();
        values.push(Number.isNaN(value) ? "the model gives it no p-value." : value);
      });
    return values;
  } catch (error) {
    if (!(error instanceof UndueError)) throw error;
    return clusters.length === 1 ? [messageOf(error)] : clusters.flatMap((one) => pValuesOf(diagnosis, [one]));
  }
}

/** Tests clusters in turn against a fit that has not seen them. `before` clusters came earlier. */
export async function judgeNew(
  diagnosis: Diagnosis,
  clusters: Frame[],
  { before, rule, all, notify }: { before: number; rule: LiveRule; all?: boolean; notify: Notify },
): Promise<Judged> {
  const clean: Frame[] = [];
  const written: (Selected & { frame: Frame; verdict: LiveVerdict; sequence: number })[] = [];
  const verdictOf = await rule.ofNew(diagnosis, clusters);
  pValuesOf(diagnosis, clusters).forEach((pValue, i) => {
    const frame = clusters[i];
    if (typeof pValue === "string") {
      const [row] = rowNumbers(frame);
      return notify({ kind: "bad-cluster", row, message: `the cluster from row ${row} is skipped: ${pValue}` });
    }
    const verdict = verdictOf(i, pValue);
    if (!verdict.flagged) clean.push(frame);
    if (verdict.flagged || all)
      written.push({
        flagged: verdict.flagged,
        verdict,
        frame,
        cluster: written.length,
        part: 0,
        pValue,
        qValue: NaN,
        sequence: before + i + 1,
      });
  });
  if (written.length === 0) return { records: [], clean };
  const { setup, measures, fitted } = diagnosis;
  const { design, origins, runtime } = fitted.data;

  const total = fitted.summary.clusters;
  const { records } = await describeTask.run(
    {
      design,
      ...unseenPiece(written.map(({ frame }) => frame)),
      setup,
      measures,
      directions: null,
      parts: null,
      total,
      origins,
      units: written,
      refitOn: null,
    },
    runtime,
  );
  return {
    clean,
    records: records.map((record, i) => ({
      ...record,
      ...written[i].verdict,
      reasons: [...written[i].verdict.reasons, ...generalReasons(record)],
      sequence: written[i].sequence,
    })),
  };
}
