// How test/fixtures/released-2 and test/fixtures/formats-2 were made:
//
//   node test/released/freeze-2.js BUILT_RELEASE FIXTURES NEW_WORKING_FOLDER
//
// It needs `pg_dump`. A state and a history keep the full paths of their inputs, and so the working folder's name.
// Those fixtures are never regenerated or edited. A later release gets a folder of its own.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { startPostgres } from "../support/postgres-server.js";
import { auditOf, AUDITS } from "./audits.js";
import { run } from "./command.js";
import { CHANGED_SHOP, FORMULA, NEXT_LOAD, NIGHTS, writeLoad, writeNight } from "./sales.js";
import { freezeFlags, freezeTypes } from "./surface.js";

if (process.argv.length !== 5)
  throw new Error("Give the folder of a built release, the folder of the fixtures, and a new folder to work in.");
const [release, fixtures, folder] = process.argv.slice(2).map((path) => resolve(path));
const [released, formats] = [join(fixtures, "released-2"), join(fixtures, "formats-2")];
for (const path of [join(released, "audits"), join(formats, "history.db"), folder])
  if (existsSync(path)) throw new Error(`${path} is there already. Give a new folder.`);
const command = join(release, JSON.parse(readFileSync(join(release, "package.json"), "utf8")).bin.undue);
const undue = (...args) => run(command, args, { cwd: folder });

const CONFIG = `version: 1
history: history.db
keepRuns: 2
keepReports: 2
defaults:
  rule: audit
checks:
  - name: with-state
    source: sales/
    formula: ${FORMULA}
    time: day
    state: sales-state
    summary: with-state.json
    quarantine: \${QUARANTINE:-quarantine.ndjson}
    clean: \${CLEAN:-clean.ndjson}
  - name: without-state
    source: sales/
    formula: ${FORMULA}
    time: day
    summary: without-state.json
  - name: orders
    source: orders/
    formula: price ~ weight
    state: orders-state
    summary: orders.json
    quarantine: orders-quarantine.ndjson
    clean: orders-clean.ndjson
  - name: influence
    rule: fdr
    source: sales/
    formula: visitors ~ 1 + (1 | shop)
    state: influence-state
    summary: influence.json
`;

async function freezeAudits() {
  mkdirSync(join(released, "audits"), { recursive: true });
  for (const name of Object.keys(AUDITS)) {
    const { quarantine, clean, ...results } = await auditOf(command, folder, name);
    const kept = { ...results, quarantine: quarantine.slice(0, 1), clean: clean.slice(0, 1) };
    writeFileSync(join(released, `audits/${name}.json`), `${JSON.stringify(kept)}\n`);
  }
}

/** A run replaces the rows of the tables, so they are dumped on day 23, when the quarantine has some. */
async function freezeNights(url) {
  mkdirSync(formats, { recursive: true });
  writeFileSync(join(folder, "checks.yaml"), CONFIG);
  process.env.QUARANTINE = process.env.CLEAN = url;
  for (const days of NIGHTS) {
    writeNight(folder, days);
    await undue("run", "checks.yaml", "with-state", "without-state");
    if (days[0] === 22)
      for (const check of ["with-state", "without-state"]) {
        await undue("ack", check, "s07", "--reason", "a bulk order", "--by", "ana");
        await undue("ack", check, CHANGED_SHOP, "--reason", "a new currency", "--by", "ben");
      }
    if (days[0] === 23) writeFileSync(join(formats, "tables.sql"), dumpOf(url));
  }
  for (let load = 0; load < NEXT_LOAD; load++) {
    writeLoad(folder, load);
    await undue("run", "checks.yaml", "orders");
  }
  // An audit's state is always written whole, as version 1. A check's is of version 2 after a file is only touched.
  await undue("run", "checks.yaml", "influence");
  writeNight(folder, NIGHTS.at(-1));
  await undue("run", "checks.yaml", "influence");
  if (statSync(join(folder, "history.db-wal"), { throwIfNoEntry: false })?.size)
    throw new Error("Some of the history is still in its log.");
  for (const name of ["checks.yaml", "history.db", "sales-state", "orders-state", "influence-state"])
    cpSync(join(folder, name), join(formats, name), { recursive: true });
  const shown = {};
  for (const check of ["with-state", "without-state", "orders"])
    shown[check] = JSON.parse(await undue("history", check, "--json"));
  writeFileSync(join(formats, "history.json"), `${JSON.stringify(shown)}\n`);
}

/** The statements alone, without comments, session settings or the commands of psql. */
function dumpOf(url) {
  const dump = execFileSync("pg_dump", ["--no-owner", "--inserts", "--rows-per-insert=100", url], { encoding: "utf8" });
  return dump.replace(/^(--.*|SET .*|SELECT pg_catalog.*|\\.*|)\n/gm, "");
}

mkdirSync(folder);
const { url, stop } = await startPostgres();
try {
  await freezeAudits();
  await freezeFlags(command, released);
  freezeTypes(release, released);
  for (const name of ["checks", "record", "summary"])
    cpSync(join(release, `config/${name}.schema.json`), join(released, `schemas/${name}.schema.json`));
  await freezeNights(url);
} finally {
  await stop();
  rmSync(folder, { recursive: true });
}
