import { userInfo } from "node:os";
import { quoted, suggestion, UndueError } from "../../src/errors.js";
import { History } from "./reader.js";
import { PERIOD_MARK } from "./schema.js";
import { Store } from "./store.js";

export interface FlagName {
  check: string;
  id: string;
  segment?: string;
  /** Needed only where an audit has flagged a cluster and a period with the same id. */
  scope?: "cluster" | "period";
}

const SCOPE = `iif(mark = '${PERIOD_MARK}', 'period', 'cluster')`;

/** Throws unless the history knows the check. */
export function requireCheck(history: History, check: string): void {
  const names = history.checks().map(({ name }) => name);
  if (names.includes(check)) return;
  const remedy =
    names.length > 0 ? suggestion(check, names) : "Run it first, or name the right file with --config or --history.";
  throw new UndueError("BAD_OPTION", `${history.path} has no finished run of ${quoted(check)}. ${remedy}`);
}

/** Calls `apply` with the condition for the named unit of `table`, or explains why there is none. */
async function change(
  path: string,
  { check, id, segment, scope }: FlagName,
  table: "open_flags" | "acknowledgements",
  apply: (store: Store, where: string, values: Record<string, string>) => void,
): Promise<void> {
  const history = new History(path);
  try {
    requireCheck(history, check);
  } finally {
    history.close();
  }
  const store = await Store.write(path);
  try {
    store.transaction(() => {
      const found = store.objects<Required<Pick<FlagName, "segment" | "scope">>>(
        `SELECT DISTINCT json_object('segment', segment, 'scope', ${SCOPE}) FROM ${table}
         WHERE check_name = :check AND id = :id AND segment = coalesce(:segment, segment) AND ${SCOPE} = coalesce(:scope, ${SCOPE})`,
        { check, id, segment: segment ?? null, scope: scope ?? null },
      );
      const segments = [...new Set(found.map((flag) => flag.segment))];
      if (segments.length > 1)
        throw new UndueError(
          "BAD_OPTION",
          `${quoted(id)} is in several segments. Add --segment. ${suggestion("", segments)}`,
        );
      if (found.length > 1)
        throw new UndueError(
          "BAD_OPTION",
          `${quoted(id)} is both a cluster and a period. Add --scope cluster or --scope period.`,
        );
      if (found.length === 0) {
        const unit = `${scope === undefined ? "" : `the ${scope} `}${quoted(id)}${segment === undefined ? "" : ` in segment ${quoted(segment)}`}`;
        const state = table === "open_flags" ? "flagged" : "acknowledged";
        throw new UndueError(
          "BAD_OPTION",
          `${unit} is not ${state} in ${quoted(check)}. See what is with: undue history ${quoted(check)}`,
        );
      }
      apply(store, `check_name = :check AND segment = :segment AND id = :id AND ${SCOPE} = :scope`, {
        check,
        id,
        ...found[0],
      });
    });
  } finally {
    store.close();
  }
}

/** A container may run as a user who has no name. */
function currentUser(): string {
  try {
    return userInfo().username;
  } catch {
    return process.env.USER ?? "unknown";
  }
}

/** From the next run on, the flag neither alerts nor counts towards limits. */
export async function acknowledge(path: string, flag: FlagName, reason: string, by = currentUser()): Promise<void> {
  if (!reason.trim())
    throw new UndueError("BAD_OPTION", 'an acknowledgement needs a reason. Add --reason "why it is fine".');
  await change(path, flag, "open_flags", (store, where, values) =>
    store.run(
      `INSERT OR REPLACE INTO acknowledgements SELECT check_name, segment, id, mark, :reason, :now, :by FROM open_flags WHERE ${where}`,
      { ...values, reason, by, now: new Date().toISOString() },
    ),
  );
}

export function withdraw(path: string, flag: FlagName): Promise<void> {
  return change(path, flag, "acknowledgements", (store, where, values) =>
    store.run(`DELETE FROM acknowledgements WHERE ${where}`, values),
  );
}
