import { UndueError } from "../errors.js";
import type { Finding, InfluenceRecord } from "../results.js";
import type { Binning } from "../time/binning.js";

/** Version 1 lacks only the first form of a period's name, so it is read as it is. */
export const MEMORY_VERSION = 2;

/** Some periods, in terms that outlast a change of the grid. Without a binning, `first` and `last` are times. */
export type PeriodName =
  | { binning?: Binning; first: number; last: number }
  | { bin: "exact" | "day" | "week" | "month"; start: number }
  | { load: string };

/** A finding that a later night has to look for again. */
export interface OpenFinding {
  record: InfluenceRecord & { finding: Finding };
  /** A period's finding has its name and the digest of its rows. One that holds only some rows has their hashes. */
  period?: PeriodName & { digest: number };
  hashes?: number[];
  /** The count of `arrivals` when the fault was last seen in the newest rows. */
  lastSeen?: number;
  /** Set once it has been acknowledged and seen to last, so that the rows before it are restated. */
  isNormal?: boolean;
  /** Set once it has been acknowledged and a new fault has taken its place. It only keeps its rows out. */
  isReplaced?: boolean;
}

/** A lasting change that was accepted: what brings the rows before it to the new level. */
export interface Restatement extends Pick<Finding, "factor" | "shift"> {
  column: string;
  /** The key of the cluster that changed, unless all did. */
  cluster?: string;
  before: { time: number } | { row: number };
}

/** What a nightly audit remembers from one run to the next. It is stored as JSON, and holds no fit. */
export interface Memory {
  version: number;
  /** How many runs have brought new rows, and when the last few did, in milliseconds since 1970. */
  arrivals: number;
  arrivalTimes: number[];
  /** The digests of the rows seen, by file and by day or time. They tell which rows are new or have changed. */
  files: { name: string; rows: number; digest: number }[];
  times: [time: number, digest: number][];
  lastTime: number | null;
  /** Where each load starts. Those of the first run are only guessed from its files. */
  loads: { id: string; file: string; fileRow: number; isGuessed?: boolean }[];
  timeAdvances: boolean;
  findings: OpenFinding[];
  restatements: Restatement[];
  /** With a state: what the formula's terms learnt in the first run. */
  lessons?: Record<string, unknown>;
}

export const emptyMemory = (): Memory => ({
  version: MEMORY_VERSION,
  arrivals: 0,
  arrivalTimes: [],
  files: [],
  times: [],
  lastTime: null,
  loads: [],
  timeAdvances: true,
  findings: [],
  restatements: [],
});

/** Refuses what a later release has stored. `where` names the store. */
export function checkedMemory(memory: Memory, where: string): Memory {
  if (memory.version > MEMORY_VERSION)
    throw new UndueError(
      "BAD_STORE",
      `${where} holds a nightly audit in format ${String(memory.version)}, from a newer undue. It was left as it is. Upgrade undue.`,
    );
  return memory;
}

/** Repeated, absent and surplus rows do the baseline no harm, and it takes them to see that the fault is still there. */
export const keepsRowsOut = ({ pattern, finding }: Pick<OpenFinding["record"], "pattern" | "finding">): boolean =>
  pattern !== "duplicated" && finding.evidence.test !== "row-count";
