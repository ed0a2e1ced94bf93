import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, isAbsolute, parse, relative, resolve } from "node:path";
import { Document } from "yaml";
import { isUrl } from "../../connectors/sinks/output.js";
import { sourceOptions, type SourceOptions } from "../../connectors/sources/options.js";
import { asUndueError, UndueError } from "../../src/errors.js";
import { validated } from "../../src/host.js";
import type { RunSummary } from "../../src/results.js";
import { check } from "../check.js";
import { settingsOf, type ModelChoice } from "../choose/choice.js";
import { isModelFailure, withChosenModel } from "../choose/index.js";
import { choiceOptions, refuseBoth, type ChoiceOptions } from "../choose/options.js";
import { probePath } from "../run/probe.js";

/** A URL may hold a password or a signature, so the config names a variable in its place. */
export const URL_VARIABLE = "UNDUE_SOURCE";

export interface InitOptions extends SourceOptions, ChoiceOptions {
  config: string;
}

/** The settings of the config that say what is checked. */
interface Model extends Omit<ChoiceOptions, "response"> {
  rule?: "audit";
  formula: string;
}

/** A model, why it was chosen unless it was given, and what it found. */
interface Trial {
  model: Model;
  choice?: ModelChoice;
  summary: RunSummary;
}

/** A variable in the user's own text must stay text. */
const literal = (_: unknown, value: unknown): unknown =>
  typeof value === "string" && value !== `\${${URL_VARIABLE}}` ? value.replaceAll("${", () => "$${") : value;

function configText(data: string, file: string, reading: SourceOptions, model: Model): string {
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

/** Runs the model that the config will hold, so that no config is written that cannot run. */
async function tryModel(data: string, settings: SourceOptions & ChoiceOptions, signal: AbortSignal): Promise<Trial> {
  const { formula, response, cluster, time, family, where, by, ...reading } = settings;
  const running = { ...reading, keepRecords: false, signal };
  if (formula === undefined)
    return withChosenModel(data, { ...settings, signal, guessesResponse: true }, async (input, choice) => {
      const model: Model = { rule: "audit", ...settingsOf(choice), where, by };
      return { model, choice, summary: (await check(input, { ...running, ...model })).summary };
    });
  refuseBoth(formula, response);
  const plain: Model = { formula, cluster, time, family, where, by };
  const run = async (model: Model): Promise<Trial> => ({
    model,
    summary: (await check(data, { ...running, ...model })).summary,
  });
  // A check takes some models that the audit does not. If the option is wrong for both, the check says so too.
  return run({ rule: "audit", ...plain }).catch((error: unknown) => {
    if (!isModelFailure(error) && asUndueError(error).code !== "BAD_OPTION") throw error;
    return run(plain);
  });
}

/** Writes a first config for a data set, with the model that is given or chosen for it. */
export async function init(data: string, { config: file, ...given }: InitOptions, signal: AbortSignal): Promise<Trial> {
  const settings = validated(sourceOptions.extend(choiceOptions.shape), given);
  const taken = new UndueError("BAD_OPTION", `${file} exists, and is left as it is. Name a new file with --config.`);
  if (existsSync(file)) throw taken;
  await probePath(resolve(file));
  if (data === "-") throw new UndueError("BAD_OPTION", "a config needs data that can be read again. Name a file.");
  const trial = await tryModel(data, settings, signal);
  const text = configText(data, file, sourceOptions.parse(settings), trial.model);
  await writeFile(file, text, { flag: "wx" }).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "EEXIST" ? taken : error;
  });
  return trial;
}
