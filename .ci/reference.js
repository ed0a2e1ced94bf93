// Makes the text of docs/reference.md from the option schemas, the JSON Schemas and the table of errors.
import { readFileSync } from "node:fs";
import * as z from "zod";
import { sourceOptions } from "../dist/connectors/sources/options.js";
import { ignoreOptions, responseOptions } from "../dist/pipelines/choose/options.js";
import { checkEntry, sharedEntry } from "../dist/pipelines/config/schema.js";
import { metricsText } from "../dist/pipelines/history/metrics.js";
import * as run from "../dist/pipelines/options.js";
import { diagnoseOptions } from "../dist/src/deletion/options.js";
import { flagName } from "../dist/src/errors.js";
import { LIMITS } from "../dist/src/limits.js";
import { liveRunOptions } from "../dist/src/live/options.js";
import { fitOptions } from "../dist/src/models/options.js";
import { flagOptions } from "../dist/src/rules/registry.js";
import { dataOptions } from "../dist/src/terms/options.js";

const OPTIONS = {
  "Data options": dataOptions,
  "Options of audit alone": responseOptions.extend(ignoreOptions.shape),
  "Fit options": fitOptions,
  "Measure options": diagnoseOptions,
  "Flag options": flagOptions.extend(run.calendarOptions.shape),
  "Input options": sourceOptions,
  "Output options": run.outputOptions,
  "State options": run.stateOptions,
  "Resource options": run.resourceOptions.extend(run.queueOptions.shape),
  "Stream options": liveRunOptions,
};

/** What each of `LIMITS` counts. */
const LIMITED = {
  cells: "Cells of an audit: series × periods × columns, counting only the periods in which a series has rows",
  periods: "Periods of an audit, from the first to the last",
  segments: "Segments under `--by`",
  coefficients: "Coefficients",
  levels: "Levels of a factor. Clusters do not count, and a `factor()` with more, in no interaction, is absorbed",
  crossingLevels: "Absorbed or random effects that cross the clusters, over all levels",
  effectsInCluster: "Absorbed or random effects within one cluster, in a model with effects that cross the clusters",
  randomEffects: "Random-effect columns, over all groupings",
  quadratureNodes: "Quadrature nodes, to the power of the number of random effects",
  unstructuredTimes: "Distinct times under `unstructured`",
  formulaLength: "Characters in a formula",
  formulaDepth: "Nesting depth of a formula",
};

const code = (text) => `\`${text}\``;
const line = (cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|").replaceAll("\n", " ")).join(" | ")} |`;
const table = (head, rows) => [head, head.map(() => "---"), ...rows].map(line).join("\n");
const choices = (field) =>
  field.enum ?? (field.items ? choices(field.items) : (field.anyOf ?? []).flatMap((option) => choices(option)));

function meaning(field) {
  const text = (field.description ?? "").replace(/^./, (first) => first.toUpperCase());
  const values = choices(field);
  const isListed = values.every((value) => text.includes(value));
  return isListed ? text : `${text}. Values: ${values.map(code).join(", ")}`;
}

const settings = (schema) => Object.entries(z.toJSONSchema(schema, { io: "input" }).properties);
const optionTable = (schema) =>
  table(
    ["Flag", "Meaning"],
    settings(schema).map(([key, field]) => [code(flagName(key)), meaning(field)]),
  );
const keyTable = (entries) =>
  table(
    ["Key", "Meaning"],
    entries.map(([key, field]) => [code(key), meaning(field)]),
  );

/** A field's type in words. A type with fields of its own links to its table. */
function typeOf(field, definitions) {
  if (field.$ref) {
    const name = decodeURIComponent(field.$ref.split("/").pop());
    return definitions[name].properties ? `[${name}](#${name.toLowerCase()})` : typeOf(definitions[name], definitions);
  }
  if (field.anyOf) return field.anyOf.map((option) => typeOf(option, definitions)).join(" or ");
  if (field.enum) return field.enum.map(code).join(", ");
  if (field.items) return `list of ${typeOf(field.items, definitions)}`;
  if (field.properties) return `{ ${Object.keys(field.properties).map(code).join(", ")} }`;
  if (field.additionalProperties?.type) return `${typeOf(field.additionalProperties, definitions)}, by name`;
  return [field.type ?? "any"].flat().join(" or ");
}

function fieldTables(record, summary) {
  const definitions = { Record: record, ...record.definitions, ...summary.definitions };
  return Object.entries(definitions)
    .filter(([, type]) => type.properties)
    .flatMap(([name, { description, properties, required = [] }]) => [
      `### ${name}`,
      ...(description ? [description] : []),
      table(
        ["Field", "Type", "Meaning"],
        Object.entries(properties).map(([key, field]) => [
          code(key) + (required.includes(key) ? "" : "?"),
          typeOf(field, definitions),
          field.description ?? "",
        ]),
      ),
    ]);
}

function errorTable() {
  const errors = readFileSync("src/errors.ts", "utf8").matchAll(/^ {2}([A-Z_]+): (\d),(?: \/\/ (.*))?$/gm);
  return table(
    ["Error", "Exit code", "Cause"],
    [...errors].map(([, name, exit, cause = ""]) => [code(name), exit, cause]),
  );
}

function metricTable() {
  const gauges = metricsText([]).matchAll(/^# HELP (\S+) (.*)$/gm);
  return table(
    ["Metric", "Meaning"],
    [...gauges].map(([, name, help]) => [code(name), help]),
  );
}

function limitTable() {
  const unnamed = Object.keys(LIMITS).find((key) => !(key in LIMITED));
  if (unnamed) throw new Error(`Say what the limit ${unnamed} counts, in LIMITED of .ci/reference.js.`);
  return table(
    ["What", "Limit"],
    Object.entries(LIMITED).map(([key, what]) => [what, LIMITS[key].toLocaleString("en")]),
  );
}

export function referencePage(record, summary) {
  const blocks = [
    "# Reference",
    "<!-- Written by `npm run schemas`. Edit the descriptions in the code, not this page. -->",
    "## Options",
    "These are the flags of `undue check` and `undue audit`. In code and in a config they are in camel case: " +
      "`--rank-by` is `rankBy`, and `a,b` is a list, but for the names of columns, which stay text. " +
      "`undue stream` takes the stream options, the fit options, and " +
      "the data options but for `--unit` and `--by`. `undue COMMAND --help` lists all the flags of a command.",
    ...Object.entries(OPTIONS).flatMap(([heading, schema]) => [`### ${heading}`, optionTable(schema)]),
    "## Config keys",
    "At the top level of a [config](nightly.md#the-config-file), beside `defaults` and `checks`:",
    keyTable(settings(sharedEntry)),
    "In a check, beside the options above:",
    keyTable(settings(checkEntry).filter(([key]) => key === "timezone" || !(key in run.checkOptions.shape))),
    "## Fields",
    "A run writes [records](#record) and a [summary](#summary). A field with a question mark may be absent. The JSON " +
      "Schemas of [records](../config/record.schema.json) and [summaries](../config/summary.schema.json) are " +
      "installed under `undue/config/`. Both allow further fields, because later releases add them.",
    ...fieldTables(record, summary),
    "## Metrics",
    "These [gauges](nightly.md#metrics-and-lineage) have the label `check`. `undue_check_status` also has `status`, " +
      "and `undue_last_run_flags` has `state`. `undue_rows` and `undue_units` are absent if the last run judged nothing.",
    metricTable(),
    "## Limits",
    "Beyond these, a run stops with `LIMIT_EXCEEDED`. [Sizes](methods.md#sizes) says what they cost.",
    limitTable(),
    "## Exit codes",
    table(
      ["Code", "Meaning"],
      [
        ["0", "The check ran, with or without flags"],
        ["1", "The `--fail-on` limit was reached. The results are still written"],
        ["2", "The options or the data are wrong"],
        ["3", "The run or a delivery failed"],
        ["128 + n", "Signal n stopped the run, and its temporary files were removed"],
      ],
    ),
    "## Errors",
    errorTable(),
  ];
  return `${blocks.join("\n\n")}\n`;
}
