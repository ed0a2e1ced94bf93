import * as z from "zod";
import { alertOptions, historyOptions } from "../history/options.js";
import { checkOptions } from "../options.js";

const place = z.string().min(1);
const places = z.union([place, z.array(place)]);

/** One check in a config file: the settings of `undue check`, and when and how it is repeated. */
export const checkEntry = z.object({
  ...checkOptions.shape,
  ...alertOptions.shape,
  name: checkOptions.shape.name.unwrap().describe("the check's name, under which its history is kept"),
  source: z.union([place, z.array(place).min(1)]).describe("files, globs, folders or URLs to read"),
  out: places.optional().describe("write records here, by extension or URL"),
  summary: places.optional().describe("write the summary here, as JSON"),
  warnOn: z.int().min(1).optional().describe("warn, with exit code 0, at this many flagged units"),
  schedule: z.string().min(1).optional().describe("when undue watch runs the check, as a cron pattern: '0 2 * * *'"),
  timezone: z
    .string()
    .min(1)
    .optional()
    .describe("the time zone of the schedule and of an audit's days, such as Europe/Paris (default: UTC)"),
});
export type CheckEntry = z.infer<typeof checkEntry>;

export const defaultsEntry = checkEntry.omit({ name: true }).partial();

/** The top level of a config file, apart from `defaults` and `checks`. */
export const sharedEntry = z.object({
  version: z.literal(1).describe("the version of the config format"),
  ...historyOptions.shape,
});

/** The schema for editors. They see the file before `${NAME}` is filled in, so any setting may be such a text. */
export function configJsonSchema(): object {
  const properties = (schema: z.ZodObject): Record<string, object> =>
    Object.fromEntries(
      Object.entries(z.toJSONSchema(schema, { target: "draft-7" }).properties ?? {}).map(([key, field]) => {
        const { description, ...rest } = field as { description?: string };
        return [key, { description, anyOf: [rest, { $ref: "#/definitions/variable" }] }];
      }),
    );
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "undue checks",
    type: "object",
    required: ["version", "checks"],
    additionalProperties: false,
    properties: {
      ...properties(sharedEntry),
      defaults: {
        description: "settings for every check that does not give its own",
        type: "object",
        allOf: [{ $ref: "#/definitions/settings" }],
        propertyNames: { not: { const: "name" } },
      },
      checks: {
        type: "array",
        minItems: 1,
        items: { type: "object", allOf: [{ $ref: "#/definitions/settings" }], required: ["name"] },
      },
    },
    definitions: {
      variable: { type: "string", pattern: "\\$\\{.+\\}" },
      settings: { type: "object", additionalProperties: false, properties: properties(checkEntry) },
    },
  };
}
