import Database from "libsql";
import { accessSync, constants, existsSync, mkdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { messageOf, UndueError } from "../../src/errors.js";
import { APPLICATION_ID, FORMAT_VERSION, upgradeFrom } from "./schema.js";

export type Values = Record<string, string | number | null>;

type Mode = "ro" | "ro&immutable=1" | "rwc";

/** How long a writer waits for another, in milliseconds. */
const PATIENCE = 60_000;
const PAGE_BYTES = 4096;
const DAMAGED = "It was left as it is. Restore it from a backup, or move it away to start a new history.";

const codeOf = (error: unknown): string => String((error as { code?: string } | undefined)?.code);
export const isBusy = (error: unknown): boolean => codeOf(error).startsWith("SQLITE_BUSY");

/** The driver ignores its `readonly` option, so the mode goes in a URI. */
export const connect = (path: string, mode: Mode): Database.Database =>
  new Database(`${pathToFileURL(path).href}?mode=${mode}`);

function mayWrite(path: string): boolean {
  try {
    for (const place of [path, dirname(path)]) accessSync(place, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** It changes when a writer opens the store, or has written to it. */
function stampOf(path: string): string {
  const { size, mtimeNs, ino } = statSync(path, { bigint: true, throwIfNoEntry: false }) ?? {};
  return [size, mtimeNs, ino, existsSync(`${path}-wal`)].join();
}

function badStore(path: string, problem: string, cause?: unknown): UndueError {
  return new UndueError("BAD_STORE", `the history ${path} ${problem}`, { file: path }, { cause });
}

export function storeError(path: string, cause: unknown): UndueError {
  if (cause instanceof UndueError) return cause;
  const detail = messageOf(cause);
  if (/CORRUPT|NOTADB/.test(codeOf(cause)) || /malformed|not a database|no such (table|column)/.test(detail))
    return badStore(path, `is damaged, or is not a history (${detail}). ${DAMAGED}`, cause);
  const remedy = isBusy(cause)
    ? "Close the program that is writing to it."
    : "Check that it is a file, its permissions, and the room on its disk.";
  return badStore(path, `cannot be used (${detail}). ${remedy}`, cause);
}

/** One connection to a history. Every failure is a BAD_STORE error. */
export class Store {
  private readonly db: Database.Database;
  private readonly stamp?: string;
  private readonly statements = new Map<string, Database.Statement>();

  private constructor(
    readonly path: string,
    mode: Mode,
  ) {
    if (mode === "ro&immutable=1") this.stamp = stampOf(path);
    this.db = this.guarded(() => connect(path, mode));
    this.exec(`PRAGMA busy_timeout = ${PATIENCE}`);
  }

  /** Undefined if nothing has been recorded there yet. `verify` reads every page. */
  static read(path: string, verify = false): Store | undefined {
    // A kill while the file was being made leaves it empty.
    if (!existsSync(path) || statSync(path).size === 0) return undefined;
    // Even a reader makes the files of the write-ahead log. One that may not write takes the store as it lies.
    const store = new Store(path, mayWrite(path) || existsSync(`${path}-wal`) ? "ro" : "ro&immutable=1");
    let usable = false;
    try {
      usable = store.holdsHistory(verify);
      return usable ? store : undefined;
    } catch (error) {
      // A kill a moment later leaves one page and a journal, which the next writer rolls back.
      const unmade = statSync(path).size <= PAGE_BYTES && codeOf((error as Error).cause) === "SQLITE_READONLY_ROLLBACK";
      if (unmade) return undefined;
      throw error;
    } finally {
      if (!usable) store.close();
    }
  }

  static async write(path: string): Promise<Store> {
    // A read-only look comes first, since merely closing a writer can change the file.
    const existing = Store.read(path, true);
    existing?.close();
    try {
      mkdirSync(dirname(path), { recursive: true });
    } catch (error) {
      throw storeError(path, error);
    }
    const store = new Store(path, "rwc");
    try {
      store.exec("PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL; PRAGMA temp_store = FILE");
      if (!existing) await store.useLog();
      if (store.version < FORMAT_VERSION) store.transaction(() => store.exec(upgradeFrom(store.version)));
      return store;
    } catch (error) {
      store.close();
      throw error;
    }
  }

  /** Whether this reader takes no locks, and the store has changed since it opened it. */
  get isOutdated(): boolean {
    return this.stamp !== undefined && this.stamp !== stampOf(this.path);
  }

  /** A writer brings the format up to date. A reader may find an older one. */
  get version(): number {
    return this.all<{ user_version: number }>("PRAGMA user_version")[0].user_version;
  }

  exec(sql: string): void {
    this.guarded(() => this.db.exec(sql));
  }

  /** Returns the number of rows changed. */
  run(sql: string, values: Values = {}): number {
    return this.guarded(() => this.prepared(sql).run(values).changes);
  }

  all<Row>(sql: string, values: Values = {}): Row[] {
    return this.guarded(() => this.prepared(sql).all(values) as Row[]);
  }

  /** The parsed values of a query's one column of JSON. The driver would cut plain text short at a NUL. */
  objects<Row>(sql: string, values: Values = {}): Row[] {
    const rows = this.all<Record<string, string>>(sql, values);
    return this.guarded(() => rows.map((row) => JSON.parse(Object.values(row)[0]) as Row));
  }

  /** `work` is synchronous, so that checks in one process never wait on each other's lock. */
  transaction<T>(work: () => T, kind: "IMMEDIATE" | "DEFERRED" = "IMMEDIATE"): T {
    this.exec(`BEGIN ${kind}`);
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.db.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    this.statements.clear();
    this.db.close();
  }

  private holdsHistory(verify: boolean): boolean {
    const [{ owner, version, tables }] = this.all<{ owner: number; version: number; tables: number }>(
      `SELECT application_id AS owner, user_version AS version, (SELECT count(*) FROM sqlite_master) AS tables
       FROM pragma_application_id, pragma_user_version`,
    );
    if (owner === 0 && version === 0 && tables === 0) return false;
    if (owner !== APPLICATION_ID)
      throw badStore(this.path, "is another program's database. It was left as it is. Name another file.");
    if (version > FORMAT_VERSION) {
      const problem = `has format ${version}, and this undue knows ${FORMAT_VERSION}.`;
      throw badStore(this.path, `${problem} It was left as it is. Upgrade undue, or name another file.`);
    }
    if (verify && this.all<{ quick_check: string }>("PRAGMA quick_check(1)")[0].quick_check !== "ok")
      throw badStore(this.path, `is damaged. ${DAMAGED}`);
    return true;
  }

  private async useLog(): Promise<void> {
    // SQLite does not wait for a lock when it changes the journal mode.
    for (const deadline = Date.now() + PATIENCE; ; await sleep(20)) {
      try {
        this.db.exec("PRAGMA journal_mode = WAL");
        break;
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw storeError(this.path, error);
      }
    }
  }

  private prepared(sql: string): Database.Statement {
    const statement = this.statements.get(sql) ?? this.db.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  private guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw storeError(this.path, error);
    }
  }
}
