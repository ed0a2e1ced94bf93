import { readFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import type { z } from "zod";
import { quoted, suggestion, UndueError } from "../../src/errors.js";
import { DEFAULT_STORE, type historyOptions } from "../history/options.js";
import { ConfigDocument, type KeyPath } from "./document.js";
import { Environment } from "./environment.js";
import { isPath, placed, placedSource } from "./paths.js";
import { scheduleProblem, timezoneProblem } from "./schedule.js";
import { checkEntry, defaultsEntry, sharedEntry, type CheckEntry } from "./schema.js";
import { isMapping, readSettings } from "./settings.js";

/** A check with its defaults applied and its paths absolute. */
export interface ConfiguredCheck {
  settings: CheckEntry & { source: string[]; out: string[]; summary: string[] };
  /** The `file:line` of a setting, or of the check. */
  where(key?: string): string;
}

export interface Config {
  file: string;
  shared: z.infer<typeof historyOptions> & { history: string };
  checks: ConfiguredCheck[];
  /** The names of all its checks, also those that were not asked for. */
  names: string[];
  /** The `file:line` of a top-level setting. */
  where(key: string): string;
  /** Takes the values of variables out of a message. */
  hidden: (text: string) => string;
}

async function readDocument(file: string): Promise<ConfigDocument> {
  const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    const message = `cannot read the config ${file} (${code}). Check the path, or write one with: undue init DATA`;
    throw new UndueError("INPUT_NOT_FOUND", message, { file });
  });
  return new ConfigDocument(file, bytes);
}

function withPaths(entry: CheckEntry, folder: string): ConfiguredCheck["settings"] {
  const all = (places: string | string[] = []): string[] => [places].flat().map((place) => placed(folder, place));
  return {
    ...entry,
    source: [entry.source].flat().map((source) => placedSource(folder, source)),
    out: all(entry.out),
    summary: all(entry.summary),
    undelivered: resolve(folder, entry.undelivered ?? "."),
    ...(entry.quarantine !== undefined && { quarantine: placed(folder, entry.quarantine) }),
    ...(entry.clean !== undefined && { clean: placed(folder, entry.clean) }),
    ...(entry.bands !== undefined && { bands: placed(folder, entry.bands) }),
    // A country's code has no dot or slash, and is no path.
    ...(/[./\\]/.test(entry.holidays ?? "") && { holidays: resolve(folder, entry.holidays ?? "") }),
    ...(entry.shared !== undefined && { shared: resolve(folder, entry.shared) }),
    ...(entry.state !== undefined && { state: resolve(folder, entry.state) }),
  };
}

/** Where a config keeps its history. Nothing else is read, so the checks' variables need not be set. */
export async function historyOf(file: string, variables = process.env): Promise<string> {
  const document = await readDocument(file);
  const top = isMapping(document.value) ? document.value : {};
  const reading = { document, environment: new Environment(variables) };
  const { history } = readSettings(sharedEntry, "history" in top ? { history: top.history } : {}, [], reading);
  document.throwProblems();
  return resolve(dirname(file), history ?? DEFAULT_STORE);
}

/**
 * Reads a config file, or rejects with all its problems. Given `names`, it reads only those checks, so that the
 * variables of the others need not be set.
 */
export async function loadConfig(
  file: string,
  names: readonly string[] = [],
  variables = process.env,
): Promise<Config> {
  const document = await readDocument(file);
  const environment = new Environment(variables);
  const reading = { document, environment };
  const folder = dirname(resolve(file));
  const top = isMapping(document.value) ? document.value : {};
  if (typeof top.version === "number" && top.version > 1) {
    document.report(["version"], `this config has version ${top.version}, and this undue reads 1. Upgrade undue.`);
    document.throwProblems();
  }
  const shared = readSettings(sharedEntry, top, [], reading, ["defaults", "checks"]);
  delete shared.version;
  if (!("version" in top)) document.report([], "version is required. Start the file with: version: 1");
  if (!isMapping(top.defaults ?? {}))
    document.report(["defaults"], "defaults must be settings, one `key: value` a line.");
  const inherited = isMapping(top.defaults) ? top.defaults : {};
  const defaults = readSettings(defaultsEntry, inherited, ["defaults"], reading);
  const entries: unknown[] = Array.isArray(top.checks) ? top.checks : [];
  if (entries.length === 0) document.report(["checks"], "checks must be a list. Start each check with `- name:`.");

  const checks: ConfiguredCheck[] = [];
  const known: string[] = [];
  const writers = new Map<string, number>();
  for (const [position, entry] of entries.entries()) {
    const at = ["checks", position];
    if (!isMapping(entry)) {
      document.report(at, "a check must be settings, one `key: value` a line. Start it with `- name:`.");
      continue;
    }
    const pathOf = (key?: string): KeyPath =>
      key === undefined ? at : key in entry || !(key in inherited) ? [...at, key] : ["defaults", key];
    const report = (key: string, problem?: string): void =>
      void (problem && document.report(pathOf(key), environment.hidden(problem)));
    if (typeof entry.name === "string") {
      if (known.includes(entry.name)) report("name", `two checks are named ${quoted(entry.name)}. Rename one.`);
      known.push(entry.name);
      if (names.length > 0 && !names.includes(entry.name)) continue;
    }
    const merged = { ...defaults, ...readSettings(checkEntry, entry, at, reading) };
    for (const key of ["name", "source", "formula"])
      if (!(key in entry || key in inherited)) report(key, `${key} is required. Add it to this check.`);
    if (merged.schedule !== undefined) report("schedule", scheduleProblem(merged.schedule));
    if (merged.timezone !== undefined) report("timezone", timezoneProblem(merged.timezone));
    if ((merged.warnOn ?? 0) > (merged.failOn ?? Infinity))
      report("warnOn", "warnOn is above failOn, so the check would never warn. Lower it.");
    const settings = withPaths({ source: [], ...merged } as CheckEntry, folder);
    for (const key of ["out", "summary", "quarantine", "clean", "bands", "state"] as const)
      for (const path of [settings[key] ?? []].flat().filter((place) => isPath(place) && !place.startsWith("/dev/"))) {
        if ((writers.get(path) ?? position) !== position)
          report(key, `another check also writes ${path}. Give each check its own ${key}.`);
        writers.set(path, position);
      }
    checks.push({ settings, where: (key) => `${file}:${document.lineOf(pathOf(key))}` });
  }
  for (const name of names.filter((wanted) => !known.includes(wanted)))
    document.report(["checks"], `there is no check ${quoted(name)}. ${suggestion(name, known)}`);
  document.throwProblems();

  for (const key of ["metrics", "lineage"] as const) if (shared[key]) shared[key] = placed(folder, shared[key]);
  const history = resolve(folder, shared.history ?? DEFAULT_STORE);
  return {
    file,
    shared: { ...shared, history },
    checks,
    names: known,
    where: (key) => `${file}:${document.lineOf([key])}`,
    hidden: environment.hidden,
  };
}
