import { columnName } from "../peers/columns.js";
import { storedResponse } from "../peers/explain/stored-response.js";
import { fold } from "../dataset/dataset.js";
import { locateRow } from "../dataset/origins.js";
import { orNull } from "../deletion/readout.js";
import { holds } from "../numerics/buffers.js";
import type { Finding, InfluenceRecord, SuspectRow } from "../results.js";
import type { Decision } from "../rules/rule.js";
import { variableColumn } from "../terms/plan.js";
import { loadsOf, timeLabel, type Grid } from "../time/grid.js";
import { bandOf, PLOTTED_ROWS, SAMPLED_ROWS, shareOf, TABLED_ROWS } from "./budgets.js";
import { short, type AuditEvidence, type Listed, type StoredPoint } from "./evidence.js";
import { storedPass, type Stored, type StoredRow } from "./stored-pass.js";
import { withoutValues } from "./without-values.js";

type Audited = NonNullable<Decision["audited"]>;

const PEERS = 25;
const PEER_ROWS = 60;
/** The peers where each row is its own cluster. */
const LONE_PEERS = 600;

const isSegment = ({ scope, finding }: InfluenceRecord): boolean => scope !== "period" && finding?.series !== undefined;

/** Gathers the stored values behind an audit's findings, and puts them as the page draws them. */
class AuditPictures {
  /** The variables to draw: the first response, and each column that a finding blames. */
  private readonly variables: number[];
  private readonly positions: Map<string, number>;
  /** Undefined where the periods are loads, which have no place on an axis of time. */
  private readonly axis?: Grid;
  private readonly isDated: boolean;
  /** For each segment's finding, the cluster that is drawn. */
  private readonly members = new Map<string, string>();

  constructor(
    private readonly audited: Audited,
    private readonly listed: Listed[],
  ) {
    const { plan } = audited.data.design;
    const blamed = new Set(listed.map(({ record }) => record.finding?.column));
    const response = storedResponse(plan, 0).variable;
    const { levels } = audited.data.design;
    const others = [...plan.variables.keys()].filter(
      (variable) => !levels[variable] && blamed.has(columnName(plan, variable)),
    );
    this.axis = audited.grid && !loadsOf(audited.grid) ? audited.grid : undefined;
    this.isDated = audited.data.pieces.some(
      ({ types }) => plan.time !== undefined && types[variableColumn(plan, plan.time)] === "time",
    );
    this.variables = [...new Set([response, ...others])];
    this.positions = new Map([...audited.found.periods].map(([period, { id }]) => [id, period]));
    // A cluster is read for one finding only.
    const taken = new Set(audited.found.clusters.keys());
    for (const { record } of listed.filter(({ record }) => isSegment(record))) {
      const { examples = [], series = [] } = record.finding ?? {};
      const member = [...examples.flatMap(({ cluster }) => cluster ?? []), ...series].find((key) => !taken.has(key));
      if (member === undefined) continue;
      taken.add(member);
      this.members.set(record.cluster, member);
    }
  }

  async gather(omitRows: boolean): Promise<AuditEvidence> {
    const { data, grid, found } = this.audited;
    const { plan } = data.design;
    const periodRows = omitRows ? 0 : shareOf(SAMPLED_ROWS, grid?.starts.length ?? 0);
    const stored = await this.read(omitRows ? [] : this.listed, periodRows);
    for (const unit of this.listed) {
      const { record } = unit;
      if (!record.finding) continue;
      if (omitRows) record.finding = withoutValues(record, record.finding, this.subjectOf(record));
      else if (this.isInData(record) && (!isSegment(record) || this.members.has(record.cluster)))
        unit.picture = this.pictureOf(record, record.finding, stored);
    }
    return {
      time: plan.time === undefined ? null : { name: columnName(plan, plan.time), isDated: this.isDated },
      periods: !this.axis
        ? { starts: [], rows: [], flagged: [], sampled: 0 }
        : {
            starts: [...this.axis.starts],
            rows: [...stored.counts],
            flagged: [...found.periods]
              .filter(([position]) => position >= 0)
              .map(([position, { id }]) => ({ position, id })),
            sampled: periodRows,
          },
      columns: (omitRows ? [] : this.variables).map((variable, column) => ({
        name: columnName(plan, variable),
        peers: stored.peers.items.map(({ rows }) => this.points(this.outsideBadPeriods(rows, column), column)),
        bands: (this.axis ? stored.samples : []).map(({ items }) => bandOf(items.map(({ values }) => values[column]))),
      })),
    };
  }

  private read(drawn: Listed[], periodRows: number): Promise<Stored> {
    const { data, grid, found } = this.audited;
    const [clusters, periods] = [new Map<string, Float64Array>(), new Map<number, Float64Array>()];
    for (const { record } of drawn.filter(({ record }) => this.isInData(record))) {
      const period = this.periodOf(record);
      const { rows } = (period === undefined ? found.clusters.get(record.cluster) : found.periods.get(period)) ?? {};
      if (rows && period === undefined) clusters.set(this.members.get(record.cluster) ?? record.cluster, rows);
      else if (rows && period !== undefined) periods.set(period, rows);
    }
    const most = {
      findingRows: shareOf(PLOTTED_ROWS, drawn.length),
      peers: clusters.size === 0 ? 0 : data.design.cluster === undefined ? LONE_PEERS : PEERS,
      peerRows: PEER_ROWS,
      periodRows,
    };
    const flagged = new Set([...found.clusters.keys(), ...this.members.values()]);
    return fold(data, storedPass, { grid, variables: this.variables, clusters, periods, flagged, most }, "writing");
  }

  /** A finding of an earlier night is not, since its rows are kept out. */
  private isInData(record: InfluenceRecord): boolean {
    return record.scope === "period" ? this.positions.has(record.id) : this.audited.found.clusters.has(record.cluster);
  }

  private periodOf({ scope, id }: InfluenceRecord): number | undefined {
    return scope === "period" ? this.positions.get(id) : undefined;
  }

  private subjectOf({ scope, cluster: key, finding }: InfluenceRecord): string {
    const { plan, cluster } = this.audited.data.design;
    if (scope === "period" && !this.axis) return `The load ${key}`;
    if (scope === "period") return `${columnName(plan, plan.time ?? 0)} ${key}`;
    // A segment's id names its column.
    if (finding?.series) return key;
    return `${cluster === undefined ? "row" : plan.groupings[cluster].name} ${key}`;
  }

  /** The place among `variables` of a finding's column. One that blames no column is drawn on the response. */
  private columnOf({ column }: Finding): number {
    const { plan } = this.audited.data.design;
    return Math.max(
      0,
      this.variables.findIndex((variable) => columnName(plan, variable) === column),
    );
  }

  /** A period that is wrong in this column is another finding, and its rows would pass for sound ones here. */
  private outsideBadPeriods(rows: StoredRow[], column: number): StoredRow[] {
    const { found, data } = this.audited;
    const name = columnName(data.design.plan, this.variables[column]);
    const bad = [...found.periods.values()].filter(({ finding }) => finding.column === name);
    return rows.filter(({ row }) => !bad.some((period) => holds(period.rows, row)));
  }

  private points(rows: StoredRow[], column: number): StoredPoint[] {
    return rows
      .filter(({ values }) => Number.isFinite(values[column]))
      .map(({ row, time, values }): StoredPoint => [Number.isNaN(time) ? row : time, short(values[column]), row])
      .sort((a, b) => a[0] - b[0] || a[2] - b[2]);
  }

  private pictureOf(record: InfluenceRecord, finding: Finding, stored: Stored): Listed["picture"] {
    const { data } = this.audited;
    const [period, column] = [this.periodOf(record), this.columnOf(finding)];
    const member = isSegment(record) ? this.members.get(record.cluster) : undefined;
    const own = period === undefined ? stored.clusters.get(member ?? record.cluster) : undefined;
    const suspect = (period === undefined ? own?.suspect : stored.periods.get(period)?.items) ?? [];
    // A column of text, which can be blamed for its blanks, has no numbers to list.
    const hasValues =
      finding.column === null || finding.column === columnName(data.design.plan, this.variables[column]);
    const tabled = suspect.map(({ row, cluster, time, values }): SuspectRow => ({
      row,
      ...locateRow(data.origins, row),
      ...((period ?? member) !== undefined && data.design.cluster !== undefined && { cluster }),
      ...(!Number.isNaN(time) && { time: timeLabel({ isDated: this.isDated }, time) }),
      value: hasValues ? orNull(values[column]) : null,
      expected: null,
    }));
    const isExample = new Set(finding.examples.map(({ row }) => row));
    // An example knows what was expected, but has no value if its finding blames no column.
    const examples = finding.examples.map((example) => ({
      ...tabled.find(({ row }) => row === example.row),
      ...example,
      value: example.value ?? tabled.find(({ row }) => row === example.row)?.value ?? null,
    }));
    const others = tabled.filter(({ row }) => !isExample.has(row)).sort((a, b) => a.row - b.row);
    return {
      column,
      member,
      suspect: this.points(suspect, column),
      sound: this.points(this.outsideBadPeriods(own?.sound ?? [], column), column),
      isThinned: own ? own.suspect.length + own.sound.length < own.rows : suspect.length < finding.rows,
      table: [...examples, ...others].slice(0, shareOf(TABLED_ROWS, this.listed.length)),
    };
  }
}

/** What a report shows of an audit. It gives each listed finding its picture, or with `omitRows` takes its values. */
export const auditEvidence = (audited: Audited, listed: Listed[], omitRows: boolean): Promise<AuditEvidence> =>
  new AuditPictures(audited, listed).gather(omitRows);
