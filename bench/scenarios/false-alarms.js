import { check } from "../../dist/pipelines/index.js";
import { DESIGNS, simulate } from "../simulate.js";

export const title = "20,000 clusters of 1 to 10 rows, or 200,000 single rows, under the default rule";

const [RUNS, PLANTED] = [Number(process.env.RUNS ?? 20), 10];

export async function run() {
  const rows = [];
  for (const name of Object.keys(DESIGNS)) {
    let [alarms, found, falsely] = [0, 0, 0];
    for (let seed = 0; seed < RUNS + 3; seed++) {
      const { data, options, isPlanted } = simulate(name, {
        seed,
        clusters: 20_000,
        planted: seed < RUNS ? 0 : PLANTED,
      });
      const { records } = await check(data, options);
      if (seed < RUNS) alarms += Math.sign(records.length);
      else
        [found, falsely] = [
          found + records.filter(isPlanted).length,
          falsely + records.filter((record) => !isPlanted(record)).length,
        ];
    }
    rows.push({
      Data: name,
      "Clean runs with a flag": `${alarms} of ${RUNS}`,
      "Planted units found": `${found} of ${3 * PLANTED}`,
      "Others flagged with them": falsely,
    });
  }
  return rows;
}
