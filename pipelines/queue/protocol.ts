// What a check and its workers agree on. Redis holds the names of files in the run's folder, and nothing else.
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { cannotWrite } from "../runtime/spill-file.js";

export const { version: VERSION } = createRequire(import.meta.url)("undue/package.json") as { version: string };

/** Every key in Redis starts with this. */
export const PREFIX = "undue";

/** Each version has its own queue, since the inputs and states of tasks change between versions. */
export const TASK_QUEUE = `tasks-${VERSION}`;

/** The data of a job. Its return value is the stem of the files that hold its outcomes. */
export interface Ticket {
  folder: string;
  /** Holds an Order. */
  file: string;
}

/** Some consecutive runs of one task. After one that fails, no more are done. */
export interface Order {
  name: string;
  inputs: unknown[];
}

export const outcomeFile = (stem: string, position: number): string => `${stem}-${position}`;

/** A file is written once, under a new name, and nobody learns the name until it is whole. */
export function writeMessage(folder: string, file: string, value: unknown): void {
  const bytes = serialize(value);
  try {
    writeFileSync(join(folder, file), bytes, { flag: "wx" });
  } catch (error) {
    throw cannotWrite(folder, error, true);
  }
}

export const readMessage = (folder: string, file: string): unknown => deserialize(readFileSync(join(folder, file)));
