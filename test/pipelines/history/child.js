// One recorded run in a process of its own, which kills itself at the point that it is told.
import http from "node:http";
import { syncBuiltinESMExports } from "node:module";
import { recordRun } from "../../../dist/pipelines/history/index.js";
import { Store } from "../../../dist/pipelines/history/store.js";

const { settings, ids, killAt } = JSON.parse(process.argv[2]);
const reach = (point) => killAt && point.includes(killAt) && process.kill(process.pid, "SIGKILL");
for (const method of ["run", "exec"]) {
  const original = Store.prototype[method];
  Store.prototype[method] = function (sql, values) {
    reach(`before ${sql.trim()}`);
    const result = original.call(this, sql, values);
    reach(`after ${sql.trim()}`);
    return result;
  };
}
const { request } = http;
http.request = (...options) => (reach("before posting"), request(...options));
syncBuiltinESMExports();

const { signal } = new AbortController();
async function run([sink]) {
  const writer = await sink.open({ check: settings.name, signal });
  await writer.write(ids.map((id) => ({ id, cluster: id, flagged: true, cook: 1, reasons: ["top"] })));
  return { unit: "cluster", clusterColumn: "g", flagged: ids.length };
}
const { errors } = await recordRun(settings, run, signal);
if (errors.length > 0) throw errors[0];
