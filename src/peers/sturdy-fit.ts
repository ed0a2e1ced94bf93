import { fold, withImpossible, type Dataset } from "../dataset/dataset.js";
import { definePass } from "../dataset/pass.js";
import type { Impossible } from "../dataset/variables.js";
import { plainError, UndueError, type ErrorCode } from "../errors.js";
import { familyOf, familySpecOf, type FamilySpec } from "../families/registry.js";
import { fitModel, refit, type Fitted } from "../models/fit-model.js";
import type { FitOptions } from "../models/options.js";
import { chooseModel } from "../models/registry.js";
import { isEmpty, Search } from "./search.js";
import { judgeSeriesOf } from "./series-verdict.js";

/** Lists the rows whose response their family cannot have, such as a negative count. */
export const rangePass = definePass<FamilySpec & { mustBeWhole: boolean }, Impossible>(
  "audit-range",
  (spec, { plan }) => ({
    ignoresMatrix: true,
    empty: () => ({ rows: [], variables: [] }),
    add(found, { responses, loaded, firstRow }) {
      const rules = familyOf(spec).response;
      responses.forEach((values, k) =>
        values.forEach((value, row) => {
          if (
            !rules ||
            (rules.isInRange(value, responses.length > 1) && (!spec.mustBeWhole || Number.isInteger(value)))
          )
            return;
          found.rows.push(loaded.rowNumbers[firstRow + row]);
          found.variables.push(plan.responses[k]);
        }),
      );
    },
  }),
  (a, b) => ({ rows: a.rows.concat(b.rows), variables: a.variables.concat(b.variables) }),
);

/** The errors that a fault in the data can cause. */
const CURABLE: ErrorCode[] = ["BAD_VALUE", "NOT_IDENTIFIABLE", "SEPARATION", "PERFECT_FIT"];

const attempt = (data: Dataset, options: FitOptions): Promise<Fitted | UndueError> =>
  fitModel(data, options).catch((error: unknown) => {
    if (error instanceof UndueError && CURABLE.includes(error.code)) return error;
    throw error;
  });

/** Fits all the data if that can be done. If faults prevent it, it fits what the stored values show to be sound. */
export async function sturdyFit(original: Dataset, options: FitOptions): Promise<Fitted> {
  let data = original;
  let outcome = await attempt(data, options);
  if (outcome instanceof UndueError && outcome.code === "BAD_VALUE") {
    const { plan } = data.design;
    const spec = familySpecOf(options);
    const takesFractions =
      plan.weights !== undefined ||
      familyOf(spec).isQuasi ||
      chooseModel(plan, options).abilities.includes("fractions");
    const found = await fold(data, rangePass, { ...spec, mustBeWhole: familyOf(spec).isDiscrete && !takesFractions });
    if (found.rows.length > 0)
      outcome = await attempt((data = withImpossible(data, { ...found, first: plainError(outcome) })), options);
  }
  if (!(outcome instanceof UndueError)) return outcome;
  const search = await Search.open(data, 0.05, await judgeSeriesOf(data, {}));
  const found = await search.screen();
  const warning = `the model could not be fitted to all the data, so the estimates leave out the worst of what was found: ${outcome.message}`;
  const fitted =
    !isEmpty(found) && (await refit({ ...search.without(found), warnings: [...data.warnings, warning] }, options));
  if (!fitted) throw outcome;
  return fitted;
}
