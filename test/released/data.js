// The inputs of the frozen cases. It imports nothing of the project's, so that no later change can alter them.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Splitmix32. */
function generator(seed) {
  let state = Math.imul(seed + 1, 0x632be5ab);
  const uniform = () => {
    let z = (state = (state + 0x9e3779b9) | 0);
    z = Math.imul(z ^ (z >>> 16), 0x21f0aaad);
    z = Math.imul(z ^ (z >>> 15), 0x735a2d97);
    return (((z ^ (z >>> 15)) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const poisson = (mean) => {
    let count = 0;
    for (let time = -Math.log(uniform()); time < mean; time -= Math.log(uniform())) count++;
    return count;
  };
  return { uniform, normal, poisson };
}

const rounded = (value) => Number(value.toFixed(4));

/** Clusters of 4 to 6 visits with a response of every family. Every `spacing`th from the eighth has a wrong slope. */
function visits(seed, clusters, spacing) {
  const { uniform, normal, poisson } = generator(seed);
  const rows = [];
  for (let g = 0; g < clusters; g++) {
    const [level, slope, u, halves] = [normal(), 0.3 * normal(), normal(), [normal(), normal()]];
    // The faults are of several sizes, so that some lie on each side of the cutoff.
    const fault = g % spacing === 7 ? 6 - (Math.floor(g / spacing) % 5) : 0;
    for (let t = 0, size = 4 + Math.floor(3 * uniform()); t < size; t++) {
      const [x, age] = [normal(), 6 * uniform()];
      const eta = 0.4 * x + 0.2 * u + 0.5 * level;
      const y = 1 + x + u + level + slope * t + 0.7 * halves[t % 2] + 0.5 * Math.sin(age) + normal() + 2 * fault * x;
      const isSick = () => Number(uniform() < 1 / (1 + Math.exp(0.5 - 2 * eta + fault * x)));
      const hits = isSick() + isSick() + isSick() + isSick();
      rows.push({
        g: `g${g}`,
        half: `h${t % 2}`,
        site: g % 2 ? "north" : "south",
        t,
        x: rounded(x),
        u: rounded(u),
        age: rounded(age),
        w: rounded(0.5 + uniform()),
        y: rounded(y),
        // Independent errors, as a linear model assumes.
        plain: rounded(1 + x + u + normal() + fault * x),
        plain2: rounded(u - x + normal()),
        y2: rounded(0.3 * y - x + normal()),
        sick: isSick(),
        hits,
        misses: 4 - hits,
        count: poisson(Math.exp(0.5 + eta + 0.3 * fault * Math.sign(x))),
        cost: rounded(0.001 - Math.exp(1 + eta + 0.4 * fault * Math.sign(x)) * Math.log(uniform() * uniform())),
      });
    }
  }
  return rows;
}

const csv = (rows, columns = Object.keys(rows[0])) =>
  [columns, ...rows.map((row) => columns.map((name) => row[name]))].map((cells) => `${cells.join()}\n`).join("");

/** Writes every input into `folder`. Cases name them by their paths within it. */
export function writeInputs(folder) {
  const write = (name, text) => writeFileSync(join(folder, name), text);
  const writeThirds = (name, rows, columns) => {
    mkdirSync(join(folder, name));
    const third = (row) => Math.floor((3 * Number(row.g.slice(1))) / (Number(rows.at(-1).g.slice(1)) + 1));
    for (const part of [0, 1, 2]) {
      const own = rows.filter((row) => third(row) === part);
      write(`${name}/${part}.csv`, csv(own, columns));
    }
  };
  const medium = visits(6, 150, 50);
  write("small.csv", csv(visits(1, 16, 50)));
  write("medium.csv", csv(medium));
  write("medium.ndjson", medium.map((row) => `${JSON.stringify(row)}\n`).join(""));
  const [early, late] = [medium.filter(({ t }) => t < 3), medium.filter(({ t }) => t >= 3)];
  write("early.csv", csv(early));
  write("late.csv", csv(late));
  const gaps = visits(3, 30, 50).map((row, i) => ({
    ...row,
    site: row.g === "g3" ? "west" : row.site,
    y: i % 31 === 5 ? "NA" : row.y,
    w: i % 37 === 9 ? 0 : row.w,
  }));
  write("gaps.csv", csv(gaps));
  writeThirds("thousands", visits(4, 3000, 250));
  // Threads start at 200,000 rows.
  writeThirds("large", visits(5, 42_000, 4000), ["g", "t", "x", "y"]);
}
