import { clustered, covariates, generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { checkAgreement, measureR } from "../r.js";
import { checkRow, timingRow } from "../table.js";

export const title = "1,000,000 binary rows, 100,000 clusters, 10 coefficients, logistic regression";

export async function run() {
  // Rows are independent, as the model says.
  const response = "(random() < 1 / (1 + exp(intercept - eta)))::INTEGER";
  const file = await generate("logistic", clustered({ rows: 1e6, clusters: 1e5, coefficients: 10, response }));
  const formula = `y ~ ${covariates(9).join(" + ")}`;
  const ours = measureCheck([file, "--formula", formula, "--family", "binomial", "--cluster", "g"]);
  const first = checkRow("undue, whole command", ours, ours);

  const glm = await measureR(file, { library: "stats", fit: `glm(${formula}, binomial, data)` });
  if (!glm) return [first, { Work: "glm, fit alone", Result: "not run: needs R" }];
  const agreement = `same coefficients to ${checkAgreement(ours.summary, glm.coefficients, 1e-4).toExponential(0)} standard errors`;
  return [first, { ...timingRow(`glm ${glm.version}, fit alone`, glm, ours), Result: agreement }];
}
