import { closest, distance } from "fastest-levenshtein";

/**
 * The exit code of each error: 2 when the options or the data are wrong, 3 when the run or a delivery failed.
 * The comments are the causes that docs/reference.md gives.
 */
const EXIT_CODES = {
  BAD_OPTION: 2, // An option or a config is wrong
  BAD_FORMULA: 2, // The formula is wrong
  UNSUPPORTED_MODEL: 2, // The model's parts cannot be combined
  CROSSED_EFFECTS: 2, // Groups cross where they must be nested
  LIMIT_EXCEEDED: 2, // The model is beyond a limit of size
  INPUT_NOT_FOUND: 2, // An input is missing
  UNREADABLE_INPUT: 2, // An input is damaged, or changed while it was read
  AMBIGUOUS_INPUT: 2, // A text file can be read in two ways; the message names the option that settles it
  SCHEMA_MISMATCH: 2, // A column differs between files
  UNKNOWN_COLUMN: 2, // A column is missing
  UNSUPPORTED_TYPE: 2, // A column is of no usable type
  STRAY_TEXT: 2, // A column of numbers or dates holds other text
  BAD_VALUE: 2, // A value does not suit the model
  NO_ROWS: 2, // No usable row is left
  ONE_CLUSTER: 2, // There is only one cluster
  NOT_IDENTIFIABLE: 2, // The data cannot determine the model
  PERFECT_FIT: 2, // The model leaves no residual variance
  SEPARATION: 2, // The terms predict the outcome without error, so an estimate is infinite
  RUN_FAILED: 3, // The run failed for another reason
  BAD_STORE: 3, // A state, history or checkpoint is damaged, in use, or from a newer version
  DELIVERY_FAILED: 3, // An output could not be written
  QUEUE_UNAVAILABLE: 3, // Redis refused, fell silent, dropped the connection or forgot its jobs
  NO_WORKERS: 3, // No worker came within the timeout
  VERSION_MISMATCH: 3, // All workers have another version
  CANCELLED: 3, // The run was stopped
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
