import { quoted, UndueError } from "../../src/errors.js";
import {
  mean,
  present,
  quantiles,
  shareOf,
  spelt,
  variance,
  winsorised,
  withinGroups,
  type Profile,
} from "../../src/profile/index.js";
import type { ModelChoice } from "./choice.js";
import { soundValues, type Layout } from "./sound-values.js";

type Family = ModelChoice["family"];

/** The left side of the formula, and its family. */
export interface ResponseModel {
  family: Family;
  term: string;
  /** How the sentence says it, after the column's name. */
  words: string;
  /** The sound values, on about the scale on which the model is linear. */
  working: Float64Array;
}

/** A logarithm must gain this much log-likelihood a row. Below that the scales fit alike, and the stored one is plainer. */
const LEAST_GAIN = 0.01;
/** Numbers below this may be logarithms already, or scores, and those near zero would look wild once logged. */
const SMALL = 20;
const LEAST_GAIN_IF_SMALL = 0.08;

/** Refuses a response that no model suits. */
export function checkResponse({ name, kind, levels }: Profile): void {
  const refuse = (problem: string): never => {
    throw new UndueError("BAD_OPTION", `--response ${quoted(name)} ${problem}`, { column: name });
  };
  if (levels.length === 0) refuse("is empty. Check the step that writes it, or name another column.");
  if (levels.length === 1) refuse("has the same value in every row, so nothing can stand out. Name another column.");
  if (kind === "time") refuse("holds dates. Name a column of numbers, and give this one as --time.");
  if (kind === "text" && (levels.length > 2 || levels.some((level) => /['\\]/.test(String(level)))))
    refuse("holds text. Name a column of numbers, or one of yes and no.");
}

/** Counts are whole numbers that come near zero and trail off upwards. Ratings, and large whole amounts, are not. */
function familyOf(response: Profile, sound: Float64Array): Family {
  if (response.kind === "boolean" || shareOf(sound, (value) => value === 0 || value === 1) >= 0.97) {
    const hasTwos = response.values.includes(2);
    return hasTwos ? "poisson" : "binomial";
  }
  if (!response.isWhole || shareOf(sound, (value) => value < 0) > 0.01) return "gaussian";
  const [low, middle, high] = quantiles(sound, 0.02, 0.5, 0.98);
  const [typical] = quantiles(
    sound.filter((value) => value > 0),
    0.5,
  );
  const isSkewed = high - middle > middle - low;
  return isSkewed && typical <= 30 && (low === 0 || (low <= 2 && high > 10)) ? "poisson" : "gaussian";
}

/** What log(value + shift) gains a row in normal log-likelihood (Box and Cox, 1964), over all rows and within clusters. */
function gainOfLog(sound: Float64Array, shift: number, { cluster }: Layout): number {
  const raw = winsorised(sound.map((value) => (value + shift > 0 ? value + shift : NaN)));
  const logs = raw.map(Math.log);
  const gains = [undefined, cluster].map(
    (groups) => Math.log(variance(withinGroups(raw, groups)) / variance(withinGroups(logs, groups))) / 2 - mean(logs),
  );
  return mean(gains.filter(Number.isFinite));
}

/** Whether rows that pass a test are in so few clusters that the audit can report each as a fault. */
function areRare({ response, cluster }: Layout, test: (value: number) => boolean): boolean {
  const rows = [...response.values.keys()].filter((row) => test(response.values[row]));
  const affected = new Set(rows.map((row) => cluster?.codes[row] ?? row)).size;
  const clusters = cluster?.levels.length ?? response.values.length;
  return affected <= Math.max(1, Math.min(5, clusters / 20), clusters / 100);
}

const powerOfTenBelow = (value: number): number => Number(`1e${Math.floor(Math.log10(value))}`);

/** A logarithm of the response that is defined for all but a few faulty rows, if one fits better than none. */
function logarithmOf(layout: Layout, sound: Float64Array): Pick<ResponseModel, "term" | "working"> | undefined {
  const name = spelt(layout.response);
  const positive = sound.filter((value) => value > 0);
  if (positive.length === 0 || shareOf(sound, (value) => value < 0) > 0.01) return undefined;
  const [least, low, middle] = quantiles(positive, 0, 0.05, 0.5);
  const hasZeros = sound.includes(0) && !areRare(layout, (value) => value === 0);
  const shift = hasZeros ? powerOfTenBelow(low) : 0;
  if (!(gainOfLog(sound, shift, layout) > (middle < SMALL ? LEAST_GAIN_IF_SMALL : LEAST_GAIN))) return undefined;
  // With a placeholder in many clusters, a plain logarithm would stop the audit. A floor keeps those rows in, far off.
  const floor = hasZeros ? 0 : powerOfTenBelow(least / 100);
  const inner = areRare(layout, (value) => value + shift <= 0) ? name : `pmax(${name}, ${floor})`;
  return {
    term: shift === 0 ? `log(${inner})` : shift === 1 ? `log1p(${inner})` : `log(${inner} + ${shift})`,
    working: winsorised(sound.map((value) => (value + shift > 0 ? Math.log(value + shift) : NaN))),
  };
}

/** Chooses the family, unless it is given, and the scale. A link that the user gives takes the place of a logarithm. */
export function chooseResponse(layout: Layout, given: { family?: Family; link?: string }): ResponseModel {
  const { response } = layout;
  const term = spelt(response);
  if (response.kind === "text") {
    const working = Float64Array.from(response.codes, (code) => (code < 0 ? NaN : code));
    const test = `I(${term} == '${response.levels[1]}')`;
    return { family: given.family ?? "binomial", term: test, words: " as yes or no", working };
  }
  const trimmed = soundValues(layout);
  const sound = new Set(present(trimmed)).size > 1 ? trimmed : response.values;
  const family = given.family ?? familyOf(response, sound);
  if (family === "binomial") return { family, term, words: " as yes or no", working: sound };
  if (family === "poisson") return { family, term, words: " as a count", working: sound.map(Math.log1p) };
  if (family === "gamma")
    return {
      family,
      term,
      words: " as a positive amount",
      working: sound.map((value) => (value > 0 ? Math.log(value) : NaN)),
    };
  const logarithm = given.link === undefined ? logarithmOf(layout, sound) : undefined;
  return logarithm
    ? { family, words: " on a log scale", ...logarithm }
    : { family, term, words: "", working: winsorised(sound) };
}
