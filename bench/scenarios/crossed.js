import { clustered, covariates, generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { checkAgreement, measureR } from "../r.js";
import { checkRow, timingRow } from "../table.js";

export const title = "1,000,000 rows, 100,000 subjects crossed with 1,000 items";

export async function run(rows = 1e6, runs = 3) {
  const panel = clustered({ rows, clusters: rows / 10, coefficients: 4 });
  const file = await generate(
    "crossed",
    `SELECT * REPLACE (y + sin(item) AS y) FROM (SELECT *, (hash(x1) % 1000)::INT AS item FROM (${panel}))`,
  );
  const formula = `y ~ ${covariates(3).join(" + ")} + (1 | g) + (1 | item)`;
  const ours = measureCheck([file, "--formula", formula], { runs });
  const first = checkRow("undue, whole command", ours, ours);

  const lmer = await measureR(file, { library: "lme4", fit: `lmer(${formula}, data)`, coefficients: "fixef(fit)" });
  if (!lmer) return [first, { Work: "lmer, fit alone", Result: "not run: needs R with lme4" }];
  const gap = checkAgreement(ours.summary, lmer.coefficients, 1e-3);
  const agreement = `same coefficients to ${gap.toExponential(0)} standard errors`;
  return [first, { ...timingRow(`lmer ${lmer.version}, fit alone`, lmer, ours), Result: agreement }];
}
