// Which audit a table gets. A formula or one response gives a model, beside the verdict on series. Anything else
// gives the verdict on series alone, and so does a model that cannot be fitted.
import { UndueError } from "../../src/errors.js";
import {
  dataOptions,
  ENOUGH_PAST,
  flagOptions,
  isArrowBatch,
  makePlan,
  namesIn,
  validated,
  type Combined,
} from "../../src/host.js";
import { findShape, type Shape } from "../../src/profile/index.js";
import type { RunSummary } from "../../src/results.js";
import { locationsOf } from "../check-input.js";
import { check, type CheckInput } from "../check.js";
import { settingsOf } from "../choose/choice.js";
import { isModelFailure, withModelOf } from "../choose/index.js";
import { withSample, type Sampled } from "../choose/sampled.js";
import { refuseUnknownZone } from "../options.js";
import type { AuditOptions, AuditResult } from "./options.js";
import { tableShapeOf } from "./shape.js";
import { auditTable, refuseModelSettings, type TableOptions } from "./table.js";

type Options = Omit<AuditOptions, "formula" | "rule">;
type Result = Promise<AuditResult<RunSummary>>;

const OWN_OPTIONS = ["response", "ignore", "onChoice", "onShape"];

const forCheck = (options: Options): TableOptions & { rule: "audit" } => ({
  ...Object.fromEntries(Object.entries(options).filter(([name]) => !OWN_OPTIONS.includes(name))),
  rule: "audit",
});

function shapeOf({
  profiles,
  named: { cluster, time, response, by, weights, unit },
  sample,
}: Sampled): Shape | undefined {
  const taken = [weights, unit].flat();
  const given = Object.fromEntries(Object.entries({ cluster, time, response, by }).filter(([, names]) => names));
  const isFree = ({ name }: { name: string }): boolean =>
    !taken.includes(name) || Object.values(given).flat().includes(name);
  return findShape(profiles.filter(isFree), given, sample);
}

const combinedOf = ({ key, clock }: Shape): Combined => ({
  ...(key.columns.length > 1 && { keys: key.columns.map(({ name }) => name) }),
  ...(clock.times.parts && { time: clock.reading }),
});

async function withoutModel(sampled: Sampled, found: Shape, options: Options, warnings: string[] = []): Result {
  const shape = tableShapeOf(found, sampled.sample.unreadable);
  options.onShape?.(shape);
  return { ...(await auditTable(sampled.table.again(), found, shape, forCheck(options), warnings)), shape };
}

/** The verdict on series needs no fit. Segments and states still need a model, and so does a table with no time. */
function afterFailure(error: unknown, sampled: Sampled, shape: Shape | undefined, options: Options): Result {
  if (!isModelFailure(error) || !shape || options.by !== undefined || options.state !== undefined) throw error;
  const warning = `the model could not be fitted, so each series was judged against itself alone: ${(error as Error).message}`;
  return withoutModel(sampled, shape, options, [warning]).catch((second: unknown) => {
    throw second instanceof UndueError && second.code === "BAD_OPTION" ? error : second;
  });
}

export function auditByShape(input: CheckInput, options: Options): Result {
  // A mistaken option is refused before the table is read.
  validated(flagOptions, options, Object.keys(options));
  refuseUnknownZone(options.timezone);
  return withSample(input, options, async (sampled) => {
    const { response = [], cluster = [], time = [] } = sampled.named;
    const shape = shapeOf(sampled);
    const constant = sampled.profiles.some(({ name, levels }) => name === response[0] && levels.length === 1);
    if (shape && (response.length !== 1 || (constant && options.by === undefined && options.state === undefined))) {
      if (response.length !== 1) refuseModelSettings(options);
      return withoutModel(sampled, shape, options);
    }
    if (response.length > 1)
      throw new UndueError(
        "BAD_OPTION",
        `no column of ${sampled.table.name} seems to be a time, and without one an audit takes one response. Name the time with --time, or one column with --response.`,
      );
    // A panel of short clusters keeps the cluster and the time that suit a model of it.
    const isLong = shape !== undefined && shape.key.isUnique && shape.rowsInSeries >= ENOUGH_PAST;
    const needsReading =
      shape?.clock.times.parts !== undefined && (time.length > 0 || shape.clock.reading.columns[0].part === "moment");
    const isSettled = isLong || cluster.length > 1 || needsReading;
    const how = { guessesResponse: true, shape: isSettled ? shape : undefined };
    return withModelOf(sampled, how, async (again, choice) => {
      options.onChoice?.(choice);
      const combined = how.shape && combinedOf(how.shape);
      return { ...(await check(again, { ...forCheck(options), ...settingsOf(choice), combined })), choice };
    }).catch((error: unknown) => afterFailure(error, sampled, shape, options));
  });
}

const canBeReadAgain = (input: CheckInput): boolean =>
  locationsOf(input).length > 0 ? !locationsOf(input).includes("-") : Array.isArray(input) || isArrowBatch(input);

export async function auditByFormula(input: CheckInput, formula: string, options: Options): Result {
  if (options.ignore !== undefined)
    throw new UndueError(
      "BAD_OPTION",
      "--ignore and --formula were both given. A formula audits only the columns that it names.",
    );
  const byModel = (rows: CheckInput, combined?: Combined): Result =>
    check(rows, { ...forCheck(options), formula, combined });
  let failure: unknown;
  // Looking at the table first costs a read of it, which a plain formula seldom needs.
  if (![options.cluster, options.time].some((text) => text?.includes(",")))
    try {
      return await byModel(input);
    } catch (error) {
      if (!isModelFailure(error) || options.time === undefined || !canBeReadAgain(input)) throw error;
      failure = error;
    }
  const { variables, responses, groupings } = makePlan(dataOptions.parse({ ...options, formula }));
  const response = [...new Set(responses.flatMap((variable) => namesIn(variables[variable].expression)))].join();
  const cluster = options.cluster ?? groupings.at(0)?.columns.join();
  return withSample(input, { ...options, response, cluster }, async (sampled) => {
    const shape = options.time === undefined ? undefined : shapeOf(sampled);
    const keys = options.cluster === undefined ? undefined : sampled.named.cluster;
    const time = shape && combinedOf(shape).time;
    if (failure && !(time && (failure as UndueError).place.column === options.time))
      return afterFailure(failure, sampled, shape, options);
    return byModel(sampled.table.again(), { keys, time }).catch((error: unknown) =>
      afterFailure(error, sampled, shape, options),
    );
  });
}
