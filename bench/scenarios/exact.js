import { clustered, covariates, generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { measureR } from "../r.js";
import { checkRow, timingRow } from "../table.js";

export const title = "10,000 rows, 1,000 clusters, 10 coefficients, a random intercept, refitted without each cluster";

export async function run() {
  const file = await generate("exact", clustered({ rows: 1e4, clusters: 1e3, coefficients: 10 }));
  const formula = `y ~ ${covariates(9).join(" + ")} + (1 | g)`;
  const ours = measureCheck([file, "--formula", formula, "--exact", "--all"]);
  const first = checkRow("undue --exact --all", ours, ours);

  const fit = `influence(lmer(${formula}, data), "g", data = data)`;
  const lme4 = await measureR(file, { library: "lme4", fit, coefficients: 'c(fit[["fixed.effects[-g]"]][1, ])' });
  if (!lme4) return [first, { Work: "lme4 influence()", Result: "not run: needs R with lme4" }];
  return [first, timingRow(`lme4 ${lme4.version} influence()`, lme4, ours)];
}
