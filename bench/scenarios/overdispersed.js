import { clustered, covariates, generate, oneMillion } from "../data.js";
import { measureChecks } from "../measure.js";
import { checkRow } from "../table.js";

export const title = "100,000 overdispersed counts in 10,000 clusters, checked as Poisson";

export async function run() {
  // Lognormal counts, with a level for each cluster: far more of them are extreme than a Poisson law allows.
  const response = "floor(exp(eta / 2 + 0.6 * normal()) + random())::INTEGER";
  const file = await generate("overdispersed", clustered({ rows: 1e5, clusters: 1e4, coefficients: 4, response }));
  const formula = `y ~ ${covariates(3).join(" + ")}`;
  const [plain, independent, mixed] = measureChecks([
    [await oneMillion(), "--formula", `y ~ ${covariates(9).join(" + ")} + (1 | g)`],
    [file, "--formula", formula, "--family", "poisson", "--cluster", "g"],
    [file, "--formula", `${formula} + (1 | g)`, "--family", "poisson"],
  ]);
  return [
    checkRow("A plain check: a random intercept on 1,000,000 rows", plain, plain),
    checkRow("The counts, with --cluster", independent, plain),
    checkRow("The counts, with a random intercept", mixed, plain),
  ];
}
