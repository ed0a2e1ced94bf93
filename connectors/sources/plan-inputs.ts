import type { ColumnKind } from "../../src/data/arrow.js";
import { findColumn, type ColumnRequest, type SourcePartition } from "../../src/data/source.js";
import { quoted, UndueError } from "../../src/errors.js";
import type { OpenInput, Survey } from "./format.js";
import type { Keeper } from "./rows/keep.js";
import { stopIfCancelled } from "./unreadable.js";

const KIND_WORDS: Record<ColumnKind, string> = {
  number: "numbers",
  boolean: "booleans",
  time: "dates",
  text: "text",
  empty: "nothing",
};

/** Checks that every input has the requested columns and that their kinds agree, then lists the partitions. */
export async function planInputs(
  inputs: readonly OpenInput[],
  requests: ColumnRequest[],
  signal: AbortSignal,
  keeper?: Keeper,
): Promise<SourcePartition[]> {
  // Names come first, so that a misspelling is reported before any file is read through.
  const positions = requests.map(({ name }) => locate(name, inputs));
  const surveys: Survey[] = [];
  for (const [i, input] of inputs.entries()) {
    stopIfCancelled(signal);
    surveys.push(
      await input.survey(
        requests,
        positions.map((byInput) => byInput[i]),
        signal,
      ),
    );
  }
  const agreed = requests.map(({ name }, k) =>
    agree(
      name,
      surveys.map(({ kinds, untyped }, i) => ({ kind: kinds[k], untyped, origin: inputs[i].origin })),
    ),
  );
  requests.forEach(({ name }, k) =>
    checkUnits(
      name,
      surveys.map(({ kinds, units }, i) => ({ kind: kinds[k], unit: units?.[k], origin: inputs[i].origin })),
    ),
  );
  if (keeper)
    surveys.forEach(({ wholeRows }, i) => {
      const { origin } = inputs[i];
      if (!wholeRows)
        throw new UndueError("BAD_OPTION", `the rows of ${origin} cannot be copied. Convert it to Parquet.`, {
          file: origin,
        });
      keeper.add(wholeRows);
    });
  return surveys.flatMap((survey) => survey.partitions(agreed));
}

/** The position of a column in each input. */
function locate(column: string, inputs: readonly OpenInput[]): number[] {
  const attempts = inputs.map(({ names, origin, hint }) => {
    try {
      return findColumn(column, names, origin);
    } catch (error) {
      const { code, message, place } = error as UndueError;
      return new UndueError(code, hint ? `${message} ${hint}` : message, place);
    }
  });
  const failure = attempts.find((attempt) => typeof attempt !== "number");
  if (!failure) return attempts as number[];
  const holder = inputs.find((_, i) => typeof attempts[i] === "number");
  if (!holder) throw failure;
  const message = `${failure.message} It is in ${holder.origin}, and every file must have it once.`;
  throw new UndueError("SCHEMA_MISMATCH", message, failure.place);
}

interface Sighting {
  kind: ColumnKind;
  origin: string;
  untyped?: boolean;
  unit?: string;
}

/** Plain numbers go with one currency, but not with percentages, which are read as hundredths. */
function checkUnits(column: string, sightings: Sighting[]): void {
  const first = sightings.find(({ unit }) => unit !== undefined);
  const odd = sightings.find(
    ({ kind, unit }) => unit !== first?.unit && (unit ?? (first?.unit === "%" && kind === "number")),
  );
  if (!first || !odd) return;
  throw new UndueError(
    "SCHEMA_MISMATCH",
    `column ${quoted(column)} is in ${odd.unit ?? "plain numbers"} in ${odd.origin} but in ${first.unit} in ${first.origin}. Write both in one unit, or check them apart.`,
    { file: odd.origin, column },
  );
}

function agree(column: string, sightings: Sighting[]): ColumnKind {
  const filled = sightings.filter(({ kind }) => kind !== "empty");
  const first = filled.find(({ untyped }) => !untyped) ?? filled.at(0);
  if (!first) return "empty";
  const others = filled.filter(({ kind }) => kind !== first.kind);
  if (others.length === 0) return first.kind;
  // Dates beside text would otherwise become a factor with a level a day.
  if (first.untyped && filled.some(({ kind }) => kind === "time")) throw kindMismatch(column, others[0], first);
  if (first.untyped) return "text";
  const odd = others.find(({ untyped }) => !untyped || first.kind !== "text");
  if (!odd) return "text";
  throw kindMismatch(column, odd, first);
}

export function kindMismatch(column: string, odd: Sighting, first: Sighting): UndueError {
  return new UndueError(
    "SCHEMA_MISMATCH",
    `column ${quoted(column)} holds ${KIND_WORDS[odd.kind]} in ${odd.origin} but ${KIND_WORDS[first.kind]} in ` +
      `${first.origin}. Store it the same way in both, or check them apart.`,
    { file: odd.origin, column },
  );
}
