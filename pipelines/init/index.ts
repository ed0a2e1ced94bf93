import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, isAbsolute, parse, relative, resolve } from "node:path";
import { Document } from "yaml";
import { isPostgresUrl } from "../../connectors/postgres/address.js";
import { isUrl } from "../../connectors/sinks/output.js";
import { sourceOptions, type SourceOptions } from "../../connectors/sources/options.js";
import { asUndueError, UndueError } from "../../src/errors.js";
import { validated } from "../../src/host.js";
import type { Summary } from "../../src/results.js";
import { check } from "../check.js";
import { probePath } from "../run/probe.js";
import { withContext } from "../run/with-context.js";
import { guesses, type Guess } from "./guess.js";
import { profile } from "./profile.js";

/** A URL may hold a password or a signature, so the config names a variable in its place. */
export const URL_VARIABLE = "UNDUE_SOURCE";

export interface InitOptions extends SourceOptions {
  config: string;
  formula?: string;
}

/** A variable in the user's own text must stay text. */
const literal = (_: unknown, value: unknown): unknown =>
  typeof value === "string" && value !== `\${${URL_VARIABLE}}` ? value.replaceAll("${", () => "$${") : value;

function configText(data: string, file: string, reading: SourceOptions, model: Guess): string {
  const folder = dirname(resolve(file));
  const stem = isUrl(data) ? "" : parse(data.replace(/[*?[{].*/, "")).name.replace(/\..*/, "");
  const source = isUrl(data) ? `\${${URL_VARIABLE}}` : isAbsolute(data) ? data : relative(folder, data) || ".";
  const entry = {
    name: reading.table ?? (stem || "data"),
    source,
    ...reading,
    ...model,
    warnOn: 1,
    schedule: "0 2 * * *",
    timezone: "UTC",
  };
  const schema = createRequire(import.meta.url).resolve("undue/config/checks.schema.json");
  const document = new Document({ version: 1, checks: [entry] }, literal);
  const comments = {
    formula: "response ~ predictors + (effects | cluster)",
    warnOn: "flags that make a warning; add failOn to exit with code 1",
    schedule: "for undue watch: every night at 02:00",
  };
  for (const [key, comment] of Object.entries(comments))
    (document.getIn(["checks", 0, key], true) as { comment?: string }).comment = ` ${comment}`;
  return `# yaml-language-server: $schema=${relative(folder, schema)}\n${document.toString({ lineWidth: 0 })}`;
}

/** Writes a first config for a data set, with the first likely model that can be fitted to it. */
export async function init(
  data: string,
  { config: file, formula, ...given }: InitOptions,
  signal: AbortSignal,
): Promise<{ model: Guess; summary: Summary }> {
  const reading = validated(sourceOptions, given);
  const taken = new UndueError("BAD_OPTION", `${file} exists, and is left as it is. Name a new file with --config.`);
  if (existsSync(file)) throw taken;
  await probePath(resolve(file));
  if (data === "-") throw new UndueError("BAD_OPTION", "a config needs data that can be read again. Name a file.");
  if (isPostgresUrl(data) && formula === undefined)
    throw new UndueError("BAD_OPTION", "a model is not guessed for PostgreSQL. Give one with --formula.");
  const models =
    formula === undefined
      ? guesses(await withContext(signal, (context) => profile([data], reading, context)))
      : [{ formula }];
  let failure: UndueError | undefined;
  for (const model of models) {
    const result = await check(data, { ...reading, ...model, keepRecords: false, signal }).catch((error: unknown) => {
      signal.throwIfAborted();
      failure ??= asUndueError(error);
    });
    if (!result) continue;
    await writeFile(file, configText(data, file, reading, model), { flag: "wx" }).catch(
      (error: NodeJS.ErrnoException) => {
        throw error.code === "EEXIST" ? taken : error;
      },
    );
    return { model, summary: result.summary };
  }
  throw failure ?? new UndueError("BAD_OPTION", "no column holds numbers that could be a response. Give --formula.");
}
