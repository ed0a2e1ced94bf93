import { closest, distance } from "fastest-levenshtein";

/** The exit code of each error: 2 when the options or the data are wrong, 3 when the run or a delivery failed. */
const EXIT_CODES = {
  BAD_OPTION: 2,
  BAD_FORMULA: 2,
  UNSUPPORTED_MODEL: 2,
  CROSSED_EFFECTS: 2,
  LIMIT_EXCEEDED: 2,
  INPUT_NOT_FOUND: 2,
  UNREADABLE_INPUT: 2,
  AMBIGUOUS_INPUT: 2,
  SCHEMA_MISMATCH: 2,
  UNKNOWN_COLUMN: 2,
  UNSUPPORTED_TYPE: 2,
  STRAY_TEXT: 2,
  BAD_VALUE: 2,
  NO_ROWS: 2,
  ONE_CLUSTER: 2,
  NOT_IDENTIFIABLE: 2,
  PERFECT_FIT: 2,
  SEPARATION: 2,
  RUN_FAILED: 3,
  BAD_STORE: 3,
  DELIVERY_FAILED: 3,
  QUEUE_UNAVAILABLE: 3,
  NO_WORKERS: 3,
  VERSION_MISMATCH: 3,
  CANCELLED: 3,
} as const;

export type ErrorCode = keyof typeof EXIT_CODES;

/** Where in the input an error lies. `row` counts data rows of `file` from 1. */
export interface ErrorPlace {
  file?: string;
  row?: number;
  column?: string;
  value?: string;
}

/** Every failure that `undue` reports. The message gives the cause, then the remedy. */
export class UndueError extends Error {
  override readonly name = "UndueError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly place: ErrorPlace = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  get exitCode(): 2 | 3 {
    return EXIT_CODES[this.code];
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function asUndueError(error: unknown): UndueError {
  return error instanceof UndueError ? error : new UndueError("RUN_FAILED", messageOf(error), {}, { cause: error });
}

/** A user's text for a message: quoted, escaped and of bounded length. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 77)}...` : text);
}

/** A sentence that offers the nearest choice, or lists the choices when none is near. */
export function suggestion(wanted: string, choices: readonly string[]): string {
  if (choices.length === 0) return "There are none.";
  const nearest = closest(wanted, choices);
  if (distance(wanted, nearest) <= Math.max(1, Math.floor(wanted.length / 3)) + (wanted.length > 3 ? 1 : 0))
    return `Did you mean ${quoted(nearest)}?`;
  return `Choose from ${choices.slice(0, 12).map(quoted).join(", ")}${choices.length > 12 ? ", ..." : "."}`;
}

/** Choices for a message: "a, b or c". */
export const eitherOf = (choices: readonly string[]): string =>
  choices.length > 1 ? `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}` : choices.join("");

/** An option's name on the command line, which is how messages give it. */
export const flagName = (key: string): string => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** An error as plain data, which can cross threads. */
export interface PlainError {
  code: ErrorCode;
  message: string;
  place: ErrorPlace;
}

export const plainError = ({ code, message, place }: UndueError): PlainError => ({ code, message, place });
export const revivedError = ({ code, message, place }: PlainError): UndueError => new UndueError(code, message, place);
