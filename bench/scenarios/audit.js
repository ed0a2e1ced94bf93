import { check } from "../../dist/pipelines/index.js";
import { auditPanel, FAULTS, PANELS } from "../audit-panels.js";

export const title = "the audit's false alarms on 3,000 clusters in 12 periods, and the faults that it finds among 300";

const RUNS = Number(process.env.RUNS ?? 20);
const flagged = async (rows, options) => (await check(rows, { rule: "audit", ...options })).records;

async function falseAlarms(name) {
  let [runs, flags] = [0, 0];
  for (let seed = 1; seed <= RUNS; seed++) {
    const { rows, options } = auditPanel(name, { seed, clusters: 3000 });
    const { length } = await flagged(rows, options);
    [runs, flags] = [runs + Math.sign(length), flags + length];
  }
  return { "Clean runs with a flag": `${runs} of ${RUNS}`, "Flags in them": flags };
}

async function found(name, factor) {
  let [hits, planted] = [0, 0];
  for (let seed = 1; seed <= 2; seed++) {
    const { rows, options } = auditPanel(name, { seed, clusters: 300 });
    for (const { id, plant } of Object.values(FAULTS)) {
      planted++;
      hits += Number((await flagged(plant(rows, factor), options)).some((record) => record.id === id));
    }
  }
  return `${hits} of ${planted}`;
}

export async function run() {
  const table = [];
  for (const name of Object.keys(PANELS)) {
    const row = { Data: name, ...(await falseAlarms(name)) };
    for (const factor of [100, 10, 3]) row[`Found at a factor of ${factor}`] = await found(name, factor);
    table.push(row);
  }
  return table;
}
