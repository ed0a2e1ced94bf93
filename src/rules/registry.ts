import * as z from "zod";
import { eitherOf, flagName, UndueError } from "../errors.js";
import { auditRule } from "./audit.js";
import { fdrRule } from "./fdr.js";
import { leverageCutoffRule } from "./leverage-cutoff.js";
import type { Rule } from "./rule.js";
import { ruleSettings, type RuleSettings } from "./settings.js";
import { thresholdRule } from "./threshold.js";
import { topRule } from "./top.js";

/** Every rule, under the name that `--rule` takes. */
const RULES = {
  fdr: fdrRule,
  "leverage-cutoff": leverageCutoffRule,
  threshold: thresholdRule,
  top: topRule,
  audit: auditRule,
} satisfies Record<string, Rule>;

type RuleName = keyof typeof RULES;
const NAMES = Object.keys(RULES) as RuleName[];

/** What is flagged and written. */
export const flagOptions = z.object({
  rule: z.enum(NAMES).optional().describe("how units are flagged (default: fdr)"),
  ...ruleSettings.shape,
});
export type FlagOptions = z.infer<typeof flagOptions>;

/** The rule is the one named, or else the one whose setting is given. */
export function ruleOf(options: FlagOptions): Rule {
  const name =
    options.rule ?? (options.threshold !== undefined ? "threshold" : options.top !== undefined ? "top" : "fdr");
  const rule: Rule = RULES[name];
  for (const setting of Object.keys(ruleSettings.shape) as (keyof RuleSettings)[]) {
    const takers = NAMES.filter((other) => RULES[other].takes.includes(setting));
    const isGiven = options[setting] !== undefined && options[setting] !== false;
    if (isGiven && takers.length > 0 && !takers.includes(name))
      throw new UndueError(
        "BAD_OPTION",
        `${flagName(setting)} does not apply to the rule ${name}. Leave it out, or use --rule ${eitherOf(takers)}.`,
      );
  }
  rule.check?.(options);
  return rule;
}

/** The rule that some options name, for the stages before `flag`, which may or may not be told of it. */
export const namedRule = ({ rule }: { rule?: unknown }): Rule | undefined =>
  NAMES.includes(rule as RuleName) ? RULES[rule as RuleName] : undefined;
