import { count } from "../numerals.js";
import type { Finding, InfluenceRecord } from "../results.js";
import type { Explained } from "../verdict/suspects.js";
import { keepsRowsOut, type OpenFinding, type Restatement } from "./memory.js";
import { isMuchWorse, resembles, type Described } from "./resemblance.js";

type Scope = NonNullable<InfluenceRecord["scope"]>;

/** Something that tonight's search has found, with what is known of its rows. */
export interface Fresh extends Pick<OpenFinding, "period" | "hashes"> {
  scope: Scope;
  found: Explained;
  newRows: number;
  /** Whether it reaches into the newest period. */
  isCurrent: boolean;
  /** What would select the rows before it. */
  before: Restatement["before"];
}

/** What the ledger needs to know besides the findings. */
export interface Circumstances {
  /** The count of runs with new rows, before this one and with it. */
  lastArrival: number;
  arrival: number;
  /** The records of the flags that someone has acknowledged. */
  acknowledged: InfluenceRecord[];
  canRestate: (column: string) => boolean;
}

const isUnit = ({ scope = "cluster", id }: InfluenceRecord, other: Scope, otherId: string): boolean =>
  scope === other && id === otherId;

/** A finding that goes on from an earlier one, whose rows were kept out of tonight's search. */
function continued(earlier: Described, later: Described): Described {
  const { rows, since, examples } = earlier.finding;
  const from = since === undefined ? "" : `, from ${since},`;
  const isStep = later.pattern === "spike" && earlier.pattern !== "other" && resembles(earlier, later);
  const finding: Finding = {
    ...later.finding,
    rows: later.finding.rows + rows,
    ...(since !== undefined && { since }),
    message: `${later.finding.message} ${count(rows, "earlier row")}${from} ${rows === 1 ? "is" : "are"} wrong too.`,
    examples: [...later.finding.examples, ...examples].slice(0, 10),
  };
  return { pattern: isStep ? "step" : later.pattern, finding };
}

/**
 * Decides which of tonight's findings count, given those of earlier nights. An earlier one is `held` while its rows are
 * unchanged, wherever the cutoff now lies. One whose rows have changed is `reopened`: tonight's search decides it again.
 */
export class Ledger {
  /** The changes that tonight has shown to last. */
  readonly restatements: Restatement[] = [];
  private readonly admitted: Fresh[] = [];
  private readonly lastSeen: Map<OpenFinding, number | undefined>;

  constructor(
    private held: OpenFinding[],
    private readonly reopened: OpenFinding[],
    private readonly circumstances: Circumstances,
  ) {
    this.lastSeen = new Map(held.map((open) => [open, open.lastSeen]));
  }

  /** Says whether a finding counts. If it does, it gets its episode, and takes in the one that it goes on from. */
  admit(fresh: Fresh): boolean {
    const { scope, found } = fresh;
    const ofUnit = ({ record, isReplaced }: OpenFinding): boolean => !isReplaced && isUnit(record, scope, found.id);
    const [held, reopened] = [this.held.find(ofUnit), this.reopened.find(ofUnit)];
    if (fresh.newRows === 0 && !reopened) return false;
    if (scope === "cluster" ? held && this.coversCluster(held, fresh) : !reopened && this.coversPeriod(fresh))
      return false;
    found.finding.episode = this.episodeOf(fresh, held, reopened);
    if (held) this.succeed(held, fresh);
    this.admitted.push(fresh);
    return true;
  }

  /** The findings of earlier nights that still stand by themselves. */
  get standing(): OpenFinding[] {
    return this.held.filter(({ isReplaced }) => !isReplaced);
  }

  /** All that the next night has to look for. `recordOf` gives the record that was written for one of tonight's. */
  open(recordOf: (fresh: Fresh) => InfluenceRecord): OpenFinding[] {
    return [
      ...this.held,
      ...this.admitted.map((fresh) => ({
        record: { ...recordOf(fresh), finding: fresh.found.finding },
        period: fresh.period,
        hashes: fresh.hashes,
        lastSeen: fresh.isCurrent ? this.circumstances.arrival : undefined,
      })),
    ];
  }

  /** Whether the rows of an earlier finding are suspect still, by themselves or as part of one of tonight's. */
  isInDoubt(open: OpenFinding): boolean {
    const isDropped = open.record.scope === "period" && !this.held.includes(open);
    return !isDropped && !open.isReplaced && !this.isAcknowledged(open);
  }

  private isAcknowledged({ record: { scope = "cluster", id, finding } }: OpenFinding): boolean {
    return this.circumstances.acknowledged.some(
      (seen) => isUnit(seen, scope, id) && seen.finding?.episode === finding.episode,
    );
  }

  private wasJustSeen(open: OpenFinding): boolean {
    return this.lastSeen.get(open) === this.circumstances.lastArrival;
  }

  private episodeOf({ scope, found }: Fresh, held?: OpenFinding, reopened?: OpenFinding): number | undefined {
    const { arrival, lastArrival, acknowledged } = this.circumstances;
    if (held && this.isAcknowledged(held)) return arrival;
    // With no memory, an acknowledged record is all that is known of an earlier fault.
    const earlier = (held ?? reopened)?.record ?? acknowledged.find((seen) => isUnit(seen, scope, found.id));
    if (!earlier?.finding) return lastArrival === 0 ? undefined : arrival;
    return isMuchWorse({ ...earlier, finding: earlier.finding }, found) ? arrival : earlier.finding.episode;
  }

  private succeed(held: OpenFinding, fresh: Fresh): void {
    if (keepsRowsOut(held.record) && this.isAcknowledged(held)) return void (held.isReplaced = true);
    this.held = this.held.filter((other) => other !== held);
    if (!keepsRowsOut(held.record) || fresh.scope === "period") return;
    Object.assign(fresh.found, continued(held.record, fresh.found));
    fresh.hashes = [...(held.hashes ?? []), ...(fresh.hashes ?? [])];
  }

  private coversCluster(held: OpenFinding, fresh: Fresh): boolean {
    if (!this.isAcknowledged(held)) return false;
    const { found } = fresh;
    const isAlike = resembles(held.record, found);
    // At its new level, the cluster as a whole may still be far from its peers.
    if (held.isNormal) return found.pattern === "scaled" && (isAlike || fresh.newRows < found.rows.length);
    const lasts = held.record.pattern === "scaled" || this.wasJustSeen(held);
    if (isAlike && lasts) this.accept([held], fresh);
    return isAlike && lasts;
  }

  private coversPeriod(fresh: Fresh): boolean {
    const alike = this.held.filter(
      (open) =>
        open.record.scope === "period" &&
        resembles(open.record, fresh.found) &&
        (!open.isNormal || this.restatements.length > 0),
    );
    const accepted = alike.filter((open) => this.isAcknowledged(open));
    if (accepted.length === 0 || !alike.some((open) => this.wasJustSeen(open))) return false;
    // The nights between the change and its acknowledgement were that same change.
    const first = Math.min(...accepted.map(({ lastSeen = Infinity }) => lastSeen));
    const isOfRun = ({ lastSeen = -1 }: OpenFinding): boolean => lastSeen > first - alike.length;
    this.held = this.held.filter((open) => !alike.includes(open) || accepted.includes(open) || !isOfRun(open));
    this.accept(accepted, fresh);
    return true;
  }

  /** An acknowledged fault has come again straight away, so it is a change that lasts. */
  private accept(accepted: OpenFinding[], { scope, found, before }: Fresh): void {
    const { column, factor, shift } = found.finding;
    const isNormal = column !== null && (factor ?? shift) !== undefined && this.circumstances.canRestate(column);
    if (isNormal && accepted.every((open) => !open.isNormal))
      this.restatements.push({
        column,
        ...(factor === undefined ? { shift } : { factor }),
        before,
        ...(scope === "cluster" && { cluster: found.id }),
      });
    for (const open of accepted) Object.assign(open, { isNormal, lastSeen: this.circumstances.arrival });
  }
}
