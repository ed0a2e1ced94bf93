import type { Season } from "./seasons.js";
import { HABIT_RUNS, HABIT_SHARE, STANDING_SHARE } from "./thresholds.js";

/** By period: whether it has some mark, such as having no rows; or that there is no telling. */
export const [UNMARKED, MARKED, UNKNOWN] = [0, 1, 2];

/** Marked periods with no unmarked one between them. */
export interface Run {
  from: number;
  until: number;
  length: number;
}

export function runsOf(marks: Uint8Array): Run[] {
  const runs: Run[] = [];
  let run: Run | undefined;
  marks.forEach((mark, t) => {
    if (mark === UNMARKED) run = undefined;
    if (mark !== MARKED) return;
    if (!run) runs.push((run = { from: t, until: t, length: 0 }));
    run.until = t;
    run.length++;
  });
  return runs;
}

/** A mark is the rule in a slot that has gone this share of the way from the least marked slot to being always marked. */
const THE_RULE = 2 / 3;

const countOf = (marks: Uint8Array, mark: number): number =>
  marks.reduce((count, each) => count + Number(each === mark), 0);

/** The share of the known periods that are marked. */
export const markedShare = (marks: Uint8Array): number =>
  countOf(marks, MARKED) / (marks.length - countOf(marks, UNKNOWN));

/** The marks, with those of the seasons in which they are the rule made unknown, as for a shop that shuts on Sundays. */
export function withoutSeasonal(marks: Uint8Array, seasons: Pick<Season, "slots" | "effects">[]): Uint8Array {
  const rest = marks.slice();
  for (const { slots, effects } of seasons) {
    const [marked, known] = [new Float64Array(effects), new Float64Array(effects)];
    slots.forEach((slot, t) => {
      if (slot < 0 || rest[t] === UNKNOWN) return;
      known[slot]++;
      marked[slot] += rest[t];
    });
    // A long run marks every slot alike, and is no season.
    const shares = marked.map((count, slot) => count / known[slot]).filter((share) => share === share);
    const least = shares.reduce((a, b) => Math.min(a, b), 1);
    const isRule = (slot: number): boolean =>
      least < 0.5 && marked[slot] >= 2 && marked[slot] / known[slot] > least + THE_RULE * (1 - least);
    slots.forEach((slot, t) => rest[t] === MARKED && isRule(slot) && (rest[t] = UNKNOWN));
  }
  return rest;
}

/** What a series' marks are compared with. */
export interface Habit {
  /** The share of the periods that a typical peer has marked. */
  peersShare: number;
  /** The chance below which a run is a fault, which allows for the number of periods in the table. */
  chance: number;
}

/**
 * The runs that are too long to come by chance, if a run starts and goes on as often as the series' others did. Those
 * rates are known only as well as the other periods show them (Laplace's rule), so a constant is never stuck.
 */
function improbableRuns(marks: Uint8Array, chance: number, leastShare: number): Run[] {
  const runs = runsOf(marks);
  const [marked, unmarked] = [countOf(marks, MARKED), countOf(marks, UNMARKED)];
  return runs.filter(({ length }) => {
    const [others, otherRuns] = [marked - length, runs.length - 1];
    let probability = 1;
    for (let i = 0; i < length && probability >= chance; i++) {
      const byRuns = i > 0 && others > otherRuns ? (others - otherRuns) / (others + 1) : 0;
      probability *= Math.max(leastShare, (others + i + 1) / (others + unmarked + i + 2), byRuns);
    }
    return probability < chance;
  });
}

/** Whether a series is marked so often, and in so many separate runs, that a mark is no surprise. */
export const isHabit = (marks: Uint8Array): boolean =>
  markedShare(marks) >= HABIT_SHARE && runsOf(marks).length >= HABIT_RUNS;

/** The runs that are faults: all of them, unless marks are the habit of the series or of its peers. */
export const unusualRuns = (marks: Uint8Array, { peersShare, chance }: Habit): Run[] =>
  isHabit(marks) || peersShare > 0 ? improbableRuns(marks, chance, peersShare) : runsOf(marks);

/**
 * The runs in which a value repeats for too long to be chance, by the series' own rate of repeats. A run starts with
 * the first repeat. Zero, and one `step` of rounding from it, are where a quiet series rests, and are left to the model.
 */
export function stuckRuns(values: Float64Array, step: number, chance: number): Run[] {
  let last = NaN;
  const marks = new Uint8Array(values.length).map((_, t) => {
    if (Number.isNaN(values[t])) return UNKNOWN;
    const isRepeat = values[t] === last && Math.abs(last) > step;
    last = values[t];
    return isRepeat ? MARKED : UNMARKED;
  });
  // Prices and timetables stand still and then move, for stretches of any length.
  const runs = runsOf(marks);
  const repeats = countOf(marks, MARKED) - runs.reduce((most, { length }) => Math.max(most, length), 0);
  if (runs.length >= HABIT_RUNS && repeats >= STANDING_SHARE * (repeats + countOf(marks, UNMARKED))) return [];
  return improbableRuns(marks, chance, 0);
}
