import { asCsv, covariates, oneMillion, tenMillion } from "../data.js";
import { measureChecks } from "../measure.js";
import { checkRow } from "../table.js";

export const title =
  "1,000,000 rows and a random intercept, with other inputs and outputs; and the audit of 10,000,000";

export async function run() {
  const [small, large] = [await oneMillion(), await tenMillion()];
  const formula = ["--formula", `y ~ ${covariates(9).join(" + ")} + (1 | g)`];
  const withFormula = (lists) => lists.map((args) => [...args, ...formula]);
  const [plain, csv, all] = measureChecks(withFormula([[small], [await asCsv(small)], [small, "--all"]]));
  const [check, audit] = measureChecks(withFormula([[large], [large, "--rule", "audit"]]));
  return [
    checkRow("a plain check", plain, plain),
    checkRow("from CSV", csv, plain),
    checkRow("--all to NDJSON", all, plain),
    checkRow("the check of 10,000,000 rows", check, check),
    checkRow("their audit", audit, check),
  ];
}
