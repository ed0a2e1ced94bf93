import { dirname, relative, resolve } from "node:path";
import type { Store } from "./store.js";

/** A config is known by its path from the store, so that the two can move together. */
const nameOf = (store: Store, file: string): string => relative(dirname(store.path), resolve(file));

/** Notes that a check is in use, and from which config. */
export function enrol(store: Store, check: string, file?: string): void {
  store.run("DELETE FROM retired WHERE check_name = :check", { check });
  if (file !== undefined)
    store.run("INSERT OR REPLACE INTO configs VALUES (:check, :config)", { check, config: nameOf(store, file) });
}

/**
 * Retires the checks that a config had and has no more, so that they stop alerting. Configs may share a store, so
 * another's checks are left alone. One whose config is not known is retired too, and comes back when it next runs.
 */
export function retireOthers(store: Store, { file, names }: { file: string; names: string[] }, now: string): void {
  store.run(
    `INSERT OR IGNORE INTO retired SELECT name, :now FROM checks LEFT JOIN configs ON check_name = name
     WHERE coalesce(config, :config) = :config AND name NOT IN (SELECT value FROM json_each(:names))`,
    { now, config: nameOf(store, file), names: JSON.stringify(names) },
  );
}
