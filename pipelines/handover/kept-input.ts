import type { Source } from "../../connectors/index.js";
import type { RowTable } from "../../connectors/rows/table.js";
import type { Keeper, KeepingContext, WholeRows } from "../../connectors/sources/rows/keep.js";
import { PushedRows } from "../../connectors/sources/rows/pushed.js";
import { UndueError } from "../../src/errors.js";
import { isSource, type Rows } from "../../src/host.js";

/** Watches what goes into a check, so that the same rows can be had afterwards, in order and with all their columns. */
export class KeptInput {
  /** A group takes its place as it passes, since a source is planned later, when other rows may have followed it. */
  private readonly groups: WholeRows[][] = [];
  private readonly watches: (() => Promise<void>)[] = [];
  private pushed?: PushedRows;

  constructor(
    private readonly temporaryFolder: () => string,
    /** Rejects if an output is among the database tables that a source reads. */
    private readonly guardTables: (tables: string[]) => Promise<void>,
  ) {}

  /** Takes each value of the check's input, and returns what the check is to read in its place. */
  passing(value: Rows | Source): Rows | Source {
    if (isSource(value)) return this.keeping(value);
    if (!this.pushed) this.groups.push([(this.pushed = new PushedRows(this.temporaryFolder, "the input")).wholeRows]);
    this.pushed.push(value);
    return value;
  }

  /** Forgets what has passed so far. */
  clear(): void {
    this.groups.length = this.watches.length = 0;
  }

  /** Rejects if a file has changed since the check began to read it. */
  async verify(): Promise<void> {
    for (const verify of this.watches) await verify();
  }

  async tables(signal: AbortSignal): Promise<RowTable[]> {
    const tables: RowTable[] = [];
    for (const wholeRows of this.groups.flat()) tables.push(...(await wholeRows(signal)));
    return tables;
  }

  private keeping(source: Source): Source {
    const group: WholeRows[] = [];
    this.groups.push(group);
    this.pushed = undefined;
    const tables: string[] = [];
    const keeper: Keeper = {
      add: (rows) => void group.push(rows),
      watch: (verify) => void this.watches.push(verify),
      protect: (names) => void tables.push(...names),
    };
    return {
      kind: "source",
      name: source.name,
      plan: async (requests, context) => {
        const keeping: KeepingContext = { ...context, keeper };
        const partitions = await source.plan(requests, keeping);
        if (group.length === 0)
          throw new UndueError(
            "BAD_OPTION",
            `${source.name} gives only the model's columns, and --quarantine and --clean need whole rows. Make it with batchSource or openSource.`,
          );
        if (tables.length > 0) await this.guardTables(tables);
        return partitions;
      },
    };
  }
}
