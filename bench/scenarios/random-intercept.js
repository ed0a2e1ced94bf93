import { covariates, oneMillion } from "../data.js";
import { measureCheck } from "../measure.js";
import { checkAgreement, measureR } from "../r.js";
import { checkRow, timingRow } from "../table.js";

export const title = "1,000,000 rows, 100,000 clusters, 10 coefficients, a random intercept";

export async function run() {
  const file = await oneMillion();
  const formula = `y ~ ${covariates(9).join(" + ")} + (1 | g)`;
  const ours = measureCheck([file, "--formula", formula]);
  const first = checkRow("undue, whole command", ours, ours);

  const lmer = await measureR(file, {
    library: "lme4",
    fit: `lmer(${formula}, data, control = lmerControl(calc.derivs = FALSE))`,
    coefficients: "fixef(fit)",
  });
  if (!lmer) return [first, { Work: "lmer, fit alone", Result: "not run: needs R with lme4" }];
  const gap = checkAgreement(ours.summary, lmer.coefficients, 1e-4);
  const agreement = `same coefficients to ${gap.toExponential(0)} standard errors`;
  return [first, { ...timingRow(`lmer ${lmer.version}, fit alone`, lmer, ours), Result: agreement }];
}
