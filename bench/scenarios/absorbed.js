import { clustered, covariates, generate } from "../data.js";
import { measureChecks } from "../measure.js";
import { checkRow } from "../table.js";

export const title = "10,000,000 rows, 1,000,000 clusters and 500 periods, both absorbed";

export async function run(rows = 1e7, runs = 3) {
  const panel = clustered({ rows, clusters: rows / 10, coefficients: 10 });
  const file = await generate(
    "absorbed",
    `SELECT * REPLACE (y + sin(week) AS y) FROM (SELECT *, (hash(x1) % 500)::INT AS week FROM (${panel}))`,
  );
  const slopes = `y ~ ${covariates(9).join(" + ")}`;
  const lists = [`${slopes} + (1 | g)`, `${slopes} | g + week`].map((formula) => [file, "--formula", formula]);
  const [random, absorbed] = measureChecks(lists, { runs });
  const { coefficients, standardErrors } = absorbed.summary;
  if (!covariates(9).every((name, j) => Math.abs(coefficients[name] - (j + 1) / 10) < 5 * standardErrors[name]))
    throw new Error("the slopes are not those that made the data");
  return [checkRow("a random intercept", random, random), checkRow("two absorbed effects", absorbed, random)];
}
