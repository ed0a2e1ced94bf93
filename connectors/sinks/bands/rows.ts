import { MILLISECONDS_A_DAY } from "../../../src/data/frame.js";
import { asUndueError } from "../../../src/errors.js";
import { BATCH_ROWS, TEXT, type Cell, type CellType, type RowColumn, type RowTable } from "../../rows/table.js";
import { dateText, timestampText } from "../../rows/times.js";
import { stopIfCancelled } from "../../sources/unreadable.js";

/** What one metric of one series was in one period, and what would have been normal. */
export interface Band {
  id: string;
  /** Days since 1970-01-01 on the wall clock, unless the type of period is `number`. */
  period: number;
  column: string | null;
  metric: string;
  actual: number | null;
  expected: number | null;
  lower: number | null;
  upper: number | null;
  verdict: string;
}

export type PeriodType = "date" | "timestamp" | "number";

/** A run's bands, on their way to a file or a table. */
export interface Bands {
  check: string;
  periodType: PeriodType;
  batches: () => AsyncIterable<Band[]>;
}

const DOUBLE: CellType = { kind: "double" };

/** How each type of period is stored and spelled. */
export const PERIODS: Record<PeriodType, { type: CellType; text: (period: number) => string }> = {
  date: { type: { kind: "date" }, text: dateText },
  timestamp: {
    type: { kind: "timestamp", unit: 1 },
    // Five minutes are no exact fraction of a day, so without rounding a period could end in 59.999.
    text: (days) => timestampText(BigInt(Math.round(days * MILLISECONDS_A_DAY)), 1),
  },
  number: { type: DOUBLE, text: String },
};

/** Half of a surrogate pair has no UTF-8 form. */
const textCell = (text: string | null): Cell => text?.replace(/\p{Cs}/gu, "\ufffd") ?? null;

/** NaN and the infinities are null, as in records. */
const numberCell = (value: number | null): Cell => (Number.isFinite(value) ? String(value) : null);

const columnsOf = (periodType: PeriodType): RowColumn[] => [
  { name: "check", type: TEXT },
  { name: "id", type: TEXT },
  { name: "period", type: PERIODS[periodType].type },
  { name: "column", type: TEXT },
  { name: "metric", type: TEXT },
  { name: "actual", type: DOUBLE },
  { name: "expected", type: DOUBLE },
  { name: "lower", type: DOUBLE },
  { name: "upper", type: DOUBLE },
  { name: "verdict", type: TEXT },
];

/** Bands as rows, which the writers of every format take. The batches are of one size, however the bands arrive. */
export function bandRows({ check, periodType, batches }: Bands): RowTable {
  const checkCell = textCell(check);
  const periodText = PERIODS[periodType].text;
  const cellsOf = (band: Band): Cell[] => [
    checkCell,
    textCell(band.id),
    periodText(band.period),
    textCell(band.column),
    textCell(band.metric),
    numberCell(band.actual),
    numberCell(band.expected),
    numberCell(band.lower),
    numberCell(band.upper),
    textCell(band.verdict),
  ];
  return {
    columns: columnsOf(periodType),
    async *batches(signal) {
      const rows: Cell[][] = [];
      try {
        for await (const bands of batches()) {
          stopIfCancelled(signal);
          for (const band of bands) if (rows.push(cellsOf(band)) === BATCH_ROWS) yield rows.splice(0);
        }
      } catch (error) {
        // A writer would report any other kind of error as a fault of its destination.
        throw asUndueError(error);
      }
      if (rows.length > 0) yield rows;
    },
  };
}

/** A file or a table that is open for bands. Nothing in it changes until `commit`. */
export interface BandsOutput {
  write(bands: Bands): Promise<void>;
  commit(): Promise<void>;
  abort(): void | Promise<void>;
}
