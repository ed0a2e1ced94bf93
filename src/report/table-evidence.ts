import { locateRow } from "../dataset/origins.js";
import { orNull } from "../deletion/readout.js";
import type { Runtime } from "../execution/runtime.js";
import type { TableRows } from "../metrics/table-rows.js";
import type { SuspectRow } from "../results.js";
import { timeLabel, type Grid } from "../time/grid.js";
import { periodSubject, type SeriesFinding } from "../verdict/findings.js";
import type { TableVerdict } from "../verdict/judge-table.js";
import { tableRecords } from "../verdict/table-results.js";
import { bandOf, MOST_LISTED, PLOTTED_ROWS, SAMPLED_ROWS, shareOf, TABLED_ROWS } from "./budgets.js";
import { short, type Evidence, type Listed, type Picture, type StoredPoint } from "./evidence.js";
import { settled, spread, type Draw } from "./sampling.js";
import { readPictures, type Drawing, type DrawnRow, type TableReading, type View } from "./table-pass.js";
import { withoutValues } from "./without-values.js";

/** The most periods in the plots of the whole table, besides the flagged ones. */
const MOST_PERIODS = 2000;
/** Where a period has many rows, a picture spans few periods, so that each has enough points to show its level. */
const CROWDED_PERIODS = 40;

const pointsOf = (draw: Draw<DrawnRow>): StoredPoint[] =>
  settled(draw)
    .items.map(({ time, value, row }): StoredPoint => [time, short(value), row])
    .sort((a, b) => a[0] - b[0] || a[2] - b[2]);

/** A step that holds no rows is about the period in which it began, however long it has lasted. */
const lastOf = ({ pattern, rows, from, until }: SeriesFinding): number =>
  pattern === "step" && rows.length === 0 ? from : until;

/** Chooses what to draw of each finding, and puts what was read as the page draws it. */
class TablePictures {
  private readonly findings: SeriesFinding[];
  /** The places in the table of the columns to draw: the first measure, and each that a finding blames. */
  private readonly columns: number[];

  constructor(
    private readonly verdict: TableVerdict,
    private readonly grid: Grid,
    private readonly table: TableRows,
  ) {
    this.findings = verdict.findings.slice(0, MOST_LISTED);
    const names = new Set([verdict.columns.at(0), ...this.findings.map(({ finding }) => finding.column)]);
    this.columns = [...names]
      .map((wanted) => table.columns.findIndex(({ name }) => name === wanted))
      .filter((column) => column >= 0);
  }

  async gather(omitRows: boolean, runtime: Runtime): Promise<Evidence> {
    const { grid, table, findings } = this;
    const marked = findings.filter((each) => each.of === "period" && this.showsInOverview(each));
    const positions = [...new Set([...spread(grid.starts.length, MOST_PERIODS), ...marked.map(({ from }) => from)])];
    positions.sort((a, b) => a - b);
    const drawn = omitRows ? [] : findings;
    const sampled = omitRows ? 0 : shareOf(SAMPLED_ROWS, positions.length);
    const request = {
      views: drawn.map((each) => this.viewOf(each)),
      tabled: new Set(drawn.flatMap((each) => this.tabledRows(each))),
      overview: { column: this.columns.at(0), positions, sampled },
    };
    const read = await readPictures(table, grid, request, runtime);
    const listed = tableRecords({ ...this.verdict, findings }).map((record, i): Listed => {
      const own = findings[i];
      return omitRows
        ? { record: { ...record, finding: withoutValues(record, own.finding, this.subjectOf(own)) }, point: {} }
        : { record, point: {}, picture: this.pictureOf(own, read.drawings[i], read) };
    });
    const bands = read.samples.map((draw) => bandOf(settled(draw).items.map(({ value }) => value)));
    return {
      ...{ listed, others: [], bins: [], measures: [], coefficients: 0, pValues: [], isSampled: false },
      audit: {
        time: { name: table.timeName, isDated: grid.isDated },
        periods: {
          starts: positions.map((period) => grid.starts[period]),
          rows: positions.map((period) => read.counts[period]),
          flagged: marked.map(({ id, from }) => ({ position: positions.indexOf(from), id })),
          sampled,
          isThinned: positions.length < grid.starts.length,
          countsBlanks: true,
        },
        columns: (omitRows ? [] : this.columns).map((column, i) => ({
          name: table.columns[column].name,
          peers: [],
          bands: i === 0 ? bands : [],
        })),
      },
    };
  }

  /** The plots of the whole table are of its rows and of its first measure, and neither shows a blank. */
  private showsInOverview({ pattern, finding: { column } }: SeriesFinding): boolean {
    return column === null || (column === this.verdict.columns.at(0) && pattern !== "missing");
  }

  private subjectOf({ of, id, from }: SeriesFinding): string {
    const { keyNames, timeName } = this.table;
    if (of === "period") return periodSubject(this.grid, from, timeName);
    return of === "segment" ? id : id ? `${keyNames.join("/")} ${id}` : `The blank ${keyNames[0]}`;
  }

  /** Of several series, the one that the finding's sentence takes for its example. Undefined for all the rows. */
  private keyOf({ of, id, finding: { column, series, examples } }: SeriesFinding): string | undefined {
    if (this.table.keyNames.length === 0) return undefined;
    if (of === "series") return id;
    if (column === null && !series) return undefined;
    const example = examples.find(({ value, expected }) => value !== null && expected !== null) ?? examples.at(0);
    return example?.cluster ?? series?.at(0);
  }

  /** A finding that blames no column is drawn on the first measure. */
  private columnOf({ finding }: SeriesFinding): number | undefined {
    return this.columns.find((column) => this.table.columns[column].name === finding.column) ?? this.columns.at(0);
  }

  private viewOf(own: SeriesFinding): View {
    const [key, most] = [this.keyOf(own), shareOf(PLOTTED_ROWS, this.findings.length)];
    const isOneLine = this.verdict.hasSingleRows && (key !== undefined || this.table.keyNames.length === 0);
    const column = own.finding.column === null && !isOneLine ? undefined : this.columnOf(own);
    const wanted = isOneLine || column === undefined ? most : Math.min(most, CROWDED_PERIODS);
    const [periods, span] = [this.grid.starts.length, lastOf(own) - own.from + 1];
    const length = Math.min(periods, Math.max(wanted, 2 * span));
    const first = Math.max(0, Math.min(own.from - Math.ceil((length - span) / 2), periods - length));
    return { key, column, first, last: first + length - 1, suspects: own.rows, most };
  }

  private tabledRows({ finding, rows }: SeriesFinding): number[] {
    const most = shareOf(TABLED_ROWS, this.findings.length);
    return [...new Set([...finding.examples.map(({ row }) => row), ...rows.subarray(0, most)])].slice(0, most);
  }

  private tableOf(own: SeriesFinding, { tabled }: TableReading): SuspectRow[] {
    const { origins, keyNames } = this.table;
    const column = this.columnOf(own);
    return this.tabledRows(own).flatMap((row) => {
      const stored = tabled.get(row);
      if (!stored) return [];
      const value = column === undefined ? null : orNull(stored.values[column]);
      // The example of a second fault may be of another column.
      const example = own.finding.examples.find((each) => each.row === row && each.value === value);
      return {
        ...{ row, ...locateRow(origins, row) },
        ...(own.of !== "series" && keyNames.length > 0 && { cluster: stored.key }),
        ...{ time: timeLabel(this.grid, stored.time), value, expected: example?.expected ?? null },
      };
    });
  }

  private pictureOf(own: SeriesFinding, drawing: Drawing, read: TableReading): Picture {
    const { starts } = this.grid;
    const { key, column, first, last, most } = drawing.view;
    const [suspect, sound] = [pointsOf(drawing.suspect), pointsOf(drawing.sound)];
    const counted = column === undefined ? spread(last - first + 1, most).map((offset) => first + offset) : undefined;
    const counts = counted && [...new Set([...counted, own.from, lastOf(own)])].sort((a, b) => a - b);
    return {
      column: Math.max(0, this.columns.indexOf(column ?? -1)),
      suspect,
      sound,
      isThinned: counts ? counts.length <= last - first : suspect.length + sound.length < drawing.rows,
      table: this.tableOf(own, read),
      series: {
        key: key ?? null,
        span: [starts[own.from], starts[lastOf(own)]],
        counts: counts?.map((period) => [starts[period], drawing.counts.get(period) ?? 0]),
      },
    };
  }
}

/** What a report shows of an audit that has no model. With `omitRows` it holds no stored value. */
export const tableEvidence = (
  verdict: TableVerdict,
  grid: Grid,
  table: TableRows,
  omitRows: boolean,
  runtime: Runtime,
): Promise<Evidence> => new TablePictures(verdict, grid, table).gather(omitRows, runtime);
