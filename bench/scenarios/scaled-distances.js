// The simulation in section 3.1 of Zhu, Ibrahim and Cho (2012), "Perturbation and scaled Cook's distance".
import { writeFileSync } from "node:fs";
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { check } from "../../dist/pipelines/index.js";
import { Random } from "../../dist/src/numerics/random.js";
import { markdownTable } from "../table.js";

export const title = "30 clusters of 1 to 10 rows with a random intercept, and 100 bootstrap draws";

const RUNS = Number(process.env.RUNS ?? 100);
const FIGURE = new URL("../../docs/scaled-distances.svg", import.meta.url);
const OPTIONS = { formula: "y ~ u + t + (1 | g)", bootstrap: 100, all: true, threads: 1 };
const COEFFICIENTS = 3;

const mean = (records, read) => records.reduce((sum, record) => sum + read(record), 0) / records.length;

/** The records of all runs. The first clusters are replaced by `planted`. */
async function judge(planted) {
  const records = [];
  for (let seed = 0; seed < RUNS; seed++) {
    const rows = Array.from({ length: 30 }, (_, g) => {
      const random = new Random(seed, `cluster ${g}`);
      const [u, drawn] = [random.normal(), { effect: random.normal(), size: Math.ceil(10 * random.uniform()) }];
      const { size, effect } = planted[g] ?? drawn;
      return Array.from({ length: size }, (_, j) => Math.log(j + 1)).map((t) => ({
        g,
        u,
        t,
        y: 1 + u + t + effect + random.normal(),
      }));
    }).flat();
    records.push(...(await check(rows, { ...OPTIONS, seed })).records);
  }
  return records.map((record) => ({ ...record, isPlanted: Number(record.id) < planted.length }));
}

/** The paper's distance is not divided by the number of coefficients. */
function tableRow(scenario, records) {
  const average = (read) => (COEFFICIENTS * mean(records, read)).toFixed(3);
  return {
    Clusters: scenario,
    Rows: records[0].size,
    Distance: average(({ cook }) => cook),
    "Bootstrap mean": average(({ bootstrap }) => bootstrap.fixed.mean),
    "Bootstrap deviation": average(({ bootstrap }) => bootstrap.fixed.deviation),
  };
}

function draw(points) {
  const { document } = parseHTML("<html></html>");
  const panels = [
    ["distance", "Cook's distance × 3"],
    ["pA", "pA"],
  ].map(([y, label], i) => {
    const line = { x: "effect", y, stroke: "cluster" };
    const svg = Plot.plot({
      document,
      width: 380,
      height: 280,
      marginTop: 30,
      marginBottom: 40,
      marginRight: 55,
      style: { fontSize: "12px", color: "#222" },
      x: { label: "Effect of the deviant cluster", domain: [0, 8], labelAnchor: "center" },
      y: { label, grid: true, zero: true, nice: true },
      color: { range: ["#0072b2", "#d55e00"] },
      marks: [
        Plot.line(points, { ...line, marker: "circle" }),
        ...[
          [10, -7],
          [1, 7],
        ].map(([size, dy]) =>
          Plot.text(
            points,
            Plot.selectLast({
              x: "effect",
              y,
              z: "cluster",
              fill: "cluster",
              text: "cluster",
              textAnchor: "start",
              dx: 8,
              filter: (point) => point.size === size,
              dy,
            }),
          ),
        ),
      ],
    });
    return `<g transform="translate(${380 * i})">${svg.outerHTML}</g>`;
  });
  writeFileSync(
    FIGURE,
    `<svg xmlns="http://www.w3.org/2000/svg" width="760" height="280" viewBox="0 0 760 280"><rect width="760" height="280" fill="white"/>${panels.join("")}</svg>\n`,
  );
}

export async function run() {
  const clean = await judge([]);
  const deviant = await judge([
    { size: 1, effect: 4 },
    { size: 10, effect: 3 },
  ]);
  const table = [
    ...[1, 4, 8, 10].map((rows) =>
      tableRow(
        "Clean",
        clean.filter(({ size }) => size === rows),
      ),
    ),
    tableRow(
      "Effect 4",
      deviant.filter(({ id }) => id === "0"),
    ),
    tableRow(
      "Effect 3",
      deviant.filter(({ id }) => id === "1"),
    ),
  ];
  console.log(`${markdownTable(table)}\n`);

  const points = [];
  for (const effect of [0.4, 2, 4, 6, 8])
    for (const size of [1, 10]) {
      const records = (await judge([{ size, effect }])).filter(({ isPlanted }) => isPlanted);
      const [cook, pA, pB, pC] = ["cook", "pA", "pB", "pC"].map((name) => mean(records, (record) => record[name]));
      points.push({
        effect,
        size,
        cluster: size === 1 ? "1 row" : "10 rows",
        distance: COEFFICIENTS * cook,
        pA,
        pB,
        pC,
      });
    }
  // At larger effects any two values of pA would agree, being near 1.
  const [small, large] = points.filter(({ effect }) => effect === 2);
  if (large.distance < 1.5 * small.distance || Math.abs(large.pA - small.pA) > 0.1)
    throw new Error("The two deviant clusters should differ in distance and agree in pA.");
  draw(points);
  return points.map(({ effect, size, distance, pA, pB, pC }) => ({
    Effect: effect,
    Rows: size,
    Distance: distance.toFixed(3),
    pA: pA.toFixed(2),
    pB: pB.toFixed(2),
    pC: pC.toFixed(2),
  }));
}
