import { clustered, covariates, generate } from "../data.js";
import { measureChecks } from "../measure.js";
import { checkRow } from "../table.js";

export const title = "1,000,000 rows, 100,000 clusters: the cost of larger models";

export async function run() {
  const size = { rows: 1e6, clusters: 1e5 };
  const plain = await generate(
    "designs",
    `SELECT *, y + x1 * (hash(g) % 1000 / 500 - 1) AS sloped, 'site' || hash(g + 1) % 200 AS site
     FROM (${clustered({ ...size, coefficients: 10 })})`,
  );
  const wide = await generate("wide", clustered({ ...size, coefficients: 50 }));
  const [ten, fifty] = [9, 49].map((count) => covariates(count).join(" + "));
  const runs = [
    ["10 coefficients, a random intercept", plain, `y ~ ${ten} + (1 | g)`],
    ["and a random slope", plain, `sloped ~ ${ten} + (x1 | g)`],
    ["50 coefficients", wide, `y ~ ${fifty} + (1 | g)`],
    ["10 and a factor of 200 levels", plain, `y ~ ${ten} + site + (1 | g)`],
  ];
  const timings = measureChecks(runs.map(([, file, formula]) => [file, "--formula", formula]));
  return runs.map(([work], i) => checkRow(work, timings[i], timings[0]));
}
