import { InvalidArgumentError, Option, type Command } from "commander";
import * as z from "zod";
import { flagName } from "../../src/errors.js";
import { parseNumber } from "../../src/host.js";

/** Splits at commas outside brackets and backticks, since a coefficient may be named `pmax(x, 0)`. */
export function splitList(text: string): string[] {
  const items = [""];
  let [depth, ticked] = [0, false];
  for (const character of text) {
    if (character === "`") ticked = !ticked;
    if (!ticked && "()".includes(character)) depth += character === "(" ? 1 : -1;
    if (character === "," && depth <= 0 && !ticked) items.push("");
    else items[items.length - 1] += character;
  }
  return items.map((item) => item.trim()).filter(Boolean);
}

function toNumber(text: string): number {
  if (Number.isNaN(parseNumber(text))) throw new InvalidArgumentError("It must be a number.");
  return Number(text);
}

function toJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError("It must be JSON.");
  }
}

const list = (text: string, earlier: string[] = []): string[] => [...earlier, ...splitList(text)];
const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

/** The flags whose schema does not say how their text is read, with the name of their argument. */
const SPECIAL: Record<string, [argument: string, parse?: (text: string, earlier: string[] | undefined) => unknown]> = {
  coefficients: ["a,b", list],
  set: ["ids", (text, earlier = []) => [...earlier, splitList(text)]],
  measures: ["a,b", list],
  contrasts: ["json", toJson],
  out: ["place", repeated],
  summary: ["file", repeated],
  quarantine: ["place"],
  clean: ["place"],
  bands: ["place"],
  holidays: ["file|code"],
  ignore: ["a,b"],
  period: ["length"],
  timezone: ["zone"],
  minChange: ["share"],
  direction: ["way"],
  undelivered: ["folder"],
  state: ["folder"],
  memory: ["size"],
  queue: ["url"],
  shared: ["folder"],
};

const COLUMNS = new Set(["response", "cluster", "unit", "weights", "time", "by", "watermark"]);

function optionOf(key: string, field: z.ZodType): Option {
  const type = field instanceof z.ZodOptional ? field.unwrap() : field;
  const help = field.description ?? "";
  if (type instanceof z.ZodBoolean) return new Option(flagName(key), help);
  if (type instanceof z.ZodEnum)
    return new Option(`${flagName(key)} <name>`, `${help}; one of ${type.options.join(", ")}`);
  const [argument, parse] =
    SPECIAL[key] ?? (type instanceof z.ZodNumber ? ["n", toNumber] : [COLUMNS.has(key) ? "column" : "text"]);
  const option = new Option(`${flagName(key)} <${argument}>`, help);
  return parse ? option.argParser<unknown>((text, earlier) => parse(text, earlier as string[] | undefined)) : option;
}

/** Gives a command a flag for each field of each schema, under that schema's heading. */
export function addFlags(command: Command, groups: Record<string, z.ZodObject>): Command {
  for (const [heading, schema] of Object.entries(groups))
    for (const [key, field] of Object.entries(schema.shape))
      command.addOption(optionOf(key, field as z.ZodType).helpGroup(heading));
  return command;
}
