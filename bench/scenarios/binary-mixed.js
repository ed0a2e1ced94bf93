import { clustered, covariates, generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { checkAgreement, measureR } from "../r.js";
import { checkRow, timingRow } from "../table.js";

export const title = "100,000 binary rows, 10,000 clusters, 10 coefficients, a random intercept";

export async function run() {
  const response = "(random() < 1 / (1 + exp(-eta)))::INTEGER";
  const file = await generate("binary-mixed", clustered({ rows: 1e5, clusters: 1e4, coefficients: 10, response }));
  const formula = `y ~ ${covariates(9).join(" + ")} + (1 | g)`;
  const args = [file, "--formula", formula, "--family", "binomial"];
  const ours = measureCheck(args);
  // glmer's default is the Laplace approximation, so that is the fit whose coefficients must agree.
  const laplace = measureCheck([...args, "--quadrature", "1"]);
  const rows = Object.entries({ "undue, whole command": ours, "undue --quadrature 1": laplace }).map(([name, run]) =>
    checkRow(name, run, ours),
  );

  const fit = `glmer(${formula}, data, binomial)`;
  const glmer = await measureR(file, { library: "lme4", fit, coefficients: "fixef(fit)" });
  if (!glmer) return [...rows, { Work: "glmer, fit alone", Result: "not run: needs R with lme4" }];
  // At its default tolerance glmer stops short of each cluster's mode, which moves its estimates a little.
  const gap = checkAgreement(laplace.summary, glmer.coefficients, 0.1);
  const agreement = `same coefficients as --quadrature 1 to ${gap.toExponential(0)} standard errors`;
  return [...rows, { ...timingRow(`glmer ${glmer.version}, fit alone`, glmer, ours), Result: agreement }];
}
