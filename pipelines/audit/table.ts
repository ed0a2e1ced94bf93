import type { Source } from "../../connectors/index.js";
import { sourceOptions } from "../../connectors/sources/options.js";
import { flagName, UndueError } from "../../src/errors.js";
import {
  handOver,
  judgeTable,
  paced,
  parseFilter,
  readTable,
  tableEvidence,
  tableRecords,
  tableSummary,
  validated,
  type Rows,
} from "../../src/host.js";
import type { Shape } from "../../src/profile/index.js";
import { drained, type CheckInput } from "../check-input.js";
import type { CheckOptions, CheckResult } from "../check.js";
import { checkOptions, outputOptions, queueOptions, resourceOptions } from "../options.js";
import { Run } from "../outputs.js";
import type { TableShape } from "./shape.js";

export type TableOptions = Omit<CheckOptions, "formula">;

/** The settings that mean something without a model. */
const WITHOUT_MODEL = new Set([
  ...["rule", "alpha", "all", "cluster", "time", "where", "period", "timezone", "holidays", "minChange", "direction"],
  ...[sourceOptions, outputOptions, resourceOptions, queueOptions].flatMap(({ shape }) => Object.keys(shape)),
]);

const RECORDS_A_BATCH = 1000;

/** The first of some settings that needs a model. */
export const modelSettingIn = (options: TableOptions): string | undefined =>
  Object.entries(options).find(
    ([name, value]) => value !== undefined && name in checkOptions.shape && !WITHOUT_MODEL.has(name),
  )?.[0];

export function refuseModelSettings(options: TableOptions): void {
  const name = modelSettingIn(options);
  if (name === undefined) return;
  const remedy = name === "by" ? "Name that column in --cluster, or" : "Leave it out, or";
  throw new UndueError(
    "BAD_OPTION",
    `${flagName(name)} needs a model. ${remedy} name one column with --response, or give --formula.`,
  );
}

/** Judges each series of a table against its own past, with no model of the table as a whole. */
export function auditTable(
  input: CheckInput,
  { clock, conditions, key: { isUnique } }: Shape,
  { key, measures, leftOut }: TableShape,
  options: TableOptions,
  warnings: string[],
): Promise<CheckResult> {
  const { out, summary, keepRecords, signal, onProgress, ...rest } = options;
  // The formula only goes into the check's default name.
  const settings = { ...validated(checkOptions, { ...rest, formula: "~" }), rule: "audit" as const };
  return Run.of(input, settings, { out, summary, keepRecords, signal, onProgress }, async (run) => {
    const rows = await run.open();
    const ended = new AbortController();
    const stop = AbortSignal.any([run.signal, ended.signal]);
    try {
      const runtime = run.lender(true)(stop);
      const columns = [
        ...measures.map((name) => ({ name, role: "measure" as const })),
        ...conditions.map((name) => ({ name, role: "condition" as const })),
      ];
      const where = settings.where === undefined ? undefined : parseFilter(settings.where);
      const reader = readTable({ keys: key, time: clock.reading, columns, where }, runtime, {
        signal: stop,
        temporaryFolder: () => runtime.temporaryFolder(),
        foresee: (bytes) => runtime.foresee?.(bytes),
        warn: (text) => void warnings.push(text),
      });
      await drained(
        rows.pipe(paced<Rows | Source, never>(() => ({ next: (value) => reader.add(value) }))),
        () => undefined,
        signal,
      );
      const table = await reader.finish();
      const verdict = await judgeTable(
        table,
        { ...settings, isUnique, holidays: run.hooks.holidays, wantsBands: settings.bands !== undefined },
        runtime,
      );
      const { grid } = verdict;
      if (!grid)
        throw new UndueError(
          "BAD_OPTION",
          `the values of ${table.timeName} make fewer than two periods that the series share. Choose a length with --period, name another column with --time, or name one column with --response to compare the rows with each other.`,
          { column: table.timeName },
        );
      run.hooks.onBands?.(verdict);
      run.handover?.onSuspects(verdict.findings);
      const records = tableRecords(verdict, settings.all);
      for (let from = 0; from < records.length; from += RECORDS_A_BATCH)
        await run.write(records.slice(from, from + RECORDS_A_BATCH));
      if (run.evidence)
        warnings.push(
          ...(await handOver(run.evidence, (omitRows) => tableEvidence(verdict, grid, table, omitRows, runtime))),
        );
      const outcome = tableSummary(verdict, table, { alpha: settings.alpha, leftOut, warnings });
      await run.commit(outcome);
      return outcome;
    } finally {
      ended.abort();
    }
  });
}
