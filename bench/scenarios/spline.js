import { clustered, covariates, generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { checkRow } from "../table.js";

export const title = "1,000,000 rows at distinct times, 100,000 clusters, 4 covariates, a random intercept";

export async function run(rows = 1e6) {
  const straight = clustered({ rows, clusters: rows / 10, coefficients: 5 });
  const file = await generate(
    "spline",
    `WITH timed AS MATERIALIZED (SELECT *, 10 * random() AS t FROM (${straight}))
     SELECT * REPLACE (y + 2 * sin(t) AS y) FROM timed`,
  );
  const [line, curve] = ["t", "s(t)"].map((trend) =>
    measureCheck([file, "--formula", `y ~ ${covariates(4).join(" + ")} + ${trend} + (1 | g)`]),
  );
  return Object.entries({ "undue, a straight line": line, "undue, s(t)": curve }).map(([name, timing]) =>
    checkRow(name, timing, line),
  );
}
