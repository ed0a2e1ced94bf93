// An audit's findings may improve, so its results are held to the names and types of their fields, and not their values.
import { Ajv } from "ajv";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/index.js";

/** The keys of these are the model's coefficients, and not names of fields. */
const BY_COEFFICIENT = /\.(coefficients|standardErrors|robustStandardErrors|dfbetas?)$/;

const typeOf = (value: unknown) => (Array.isArray(value) ? "array" : typeof value);

/** The fields of `frozen` that `actual` lacks or has with another type. Where null may stand is for the schemas to say. */
export function lostFields(actual: any, frozen: any, path = ""): string[] {
  if (actual === undefined) return [`${path} is gone`];
  if (actual === null || frozen === null) return [];
  if (typeOf(actual) !== typeOf(frozen)) return [`${path} was ${typeOf(frozen)}, and is ${typeOf(actual)}`];
  if (Array.isArray(frozen))
    return actual.length > 0 && frozen.length > 0 ? lostFields(actual[0], frozen[0], `${path}[]`) : [];
  if (typeof frozen !== "object" || BY_COEFFICIENT.test(path)) return [];
  return Object.keys(frozen).flatMap((key) => lostFields(actual[key], frozen[key], `${path}.${key}`));
}

/** Why a value fails a released schema, were each of its lists of names open to new ones. */
export function releasedSchema(name: "record" | "summary") {
  const text = readFileSync(join(ROOT, `test/fixtures/released-2/schemas/${name}.schema.json`), "utf8");
  const schema = JSON.parse(text, (key, value) => (key === "enum" ? undefined : value));
  const validate = new Ajv({ allowUnionTypes: true }).compile(schema);
  return (value: unknown) => (validate(value) ? [] : validate.errors);
}
