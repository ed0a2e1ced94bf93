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
  const values = "c(fixef(fit), logLik = logLik(fit), complaints = length(fit@optinfo$conv$lme4$messages))";
  const glmer = await measureR(file, { library: "lme4", fit, coefficients: values });
  if (!glmer) return [...rows, { Work: "glmer, fit alone", Result: "not run: needs R with lme4" }];
  const { logLik, complaints, ...coefficients } = glmer.coefficients;
  // At its default tolerance glmer stops short of each cluster's mode, which moves its estimates a little. A fit that
  // it says did not converge is no reference, so the gap is then reported and not judged.
  const gap = checkAgreement(laplace.summary, coefficients, complaints > 0 ? Infinity : 0.1);
  const gain = (laplace.summary.logLikelihood - logLik).toFixed(2);
  const result = `${gap.toFixed(2)} standard errors from --quadrature 1, whose log-likelihood is higher by ${gain}`;
  const timing = timingRow(`glmer ${glmer.version}, fit alone`, glmer, ours);
  return [...rows, { ...timing, Result: complaints > 0 ? `did not converge; ${result}` : result }];
}
