import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { acknowledge } from "../../../pipelines/history/acknowledge.js";
import { accessFor } from "../../../pipelines/serve/access.js";
import { leaves, ROOT, scratch, undue } from "../../support/index.js";
import { scene } from "../history/support.js";
import { served, statusWithHost, TOKEN } from "./support.js";

const read = async (url: string): Promise<any> => (await fetch(url)).json();

test("the API follows a history that appears after the start, and refuses bad requests", async () => {
  const { settings, night } = await scene();
  const api = `${await served(settings.history)}api/v1`;
  expect(await read(`${api}/checks`)).toEqual({ formatVersion: 1, checks: [] });
  expect(existsSync(settings.history)).toBe(false);
  const name = "../a&b?c";
  await night(["a", "b"], { name }, { coefficients: { x: 1 }, standardErrors: { x: 0.5 } });
  await night(["b", "c"], { name }, { coefficients: { x: 2 }, standardErrors: { x: 0.5 } });
  await acknowledge(settings.history, { check: name, id: "b" }, "known");
  const check = `check=${encodeURIComponent(name)}`;
  const states = ({ flags }: any) => flags.map(({ record, state }: any) => `${record.id} ${state}`);
  expect((await read(`${api}/checks`)).checks).toMatchObject([{ name, open: 1, acknowledged: 1 }]);
  expect(states(await read(`${api}/flags?${check}`))).toEqual(["b ongoing", "c new"]);
  expect(states(await read(`${api}/runs/2/flags`))).toEqual(["a resolved", "b ongoing", "c new"]);
  expect((await read(`${api}/runs?${check}&limit=1&offset=1`)).runs).toMatchObject([{ id: 1 }]);
  expect((await read(`${api}/coefficients?${check}`)).fits.map((fit: any) => fit.coefficients.x)).toEqual([1, 2]);
  expect((await read(`${api}/acknowledgements?${check}`)).acknowledgements).toMatchObject([{ reason: "known" }]);
  expect(await read(`${api}/runs/1`)).toMatchObject({ run: { check: name }, summary: { rows: 50 } });
  const refused = { runs: 400, [`runs?${check}&limit=-1`]: 400, "runs?check=%": 404, "runs/9": 404, nothing: 404 };
  for (const [path, status] of Object.entries(refused))
    expect((await read(`${api}/${path}`)).error.status).toBe(status);
  expect((await fetch(`${api}/checks`, { method: "POST" })).status).toBe(405);
});

test("the Host header is checked, and a token guards everything but /healthz", async () => {
  const url = await served(join(scratch(), "history.db"), { token: TOKEN, allowHost: ["Undue.test"] });
  const hosts = { "localhost:1": 200, "undue.test": 200, "other.test": 403, "127.0.0.1.other.test": 403 };
  for (const [host, status] of Object.entries(hosts)) expect(await statusWithHost(`${url}healthz`, host)).toBe(status);
  for (const path of ["", "metrics", "api/v1/checks", "runs/1/report", `?token=${TOKEN}`])
    expect((await fetch(url + path)).status).toBe(401);
  const sent = (authorization: string) => fetch(url, { headers: { authorization } });
  expect((await sent(`Bearer ${TOKEN}x`)).status).toBe(401);
  expect((await sent(`Basic ${btoa(`me:${TOKEN}`)}`)).status).toBe(200);
  expect((await sent(`Bearer ${TOKEN}`)).headers.get("content-security-policy")).toMatch(/script-src 'sha256-[^ ]+';/);
});

test("any address but loopback needs a token that is long enough", () => {
  for (const host of ["0.0.0.0", "::", "", "192.0.2.1", "127.example.test"])
    expect(() => accessFor({ host, token: "" })).toThrow("UNDUE_SERVE_TOKEN");
  expect(() => accessFor({ host: "0.0.0.0", token: "short" })).toThrow("16");
  const access = accessFor({ host: "0.0.0.0", token: TOKEN });
  expect(["192.0.2.1:80", "[::1]", "other.test", undefined].map(access.knowsHost)).toEqual([true, true, false, false]);
});

test("a damaged history and a port in use are explained", async () => {
  const history = join(scratch(), "history.db");
  const url = await served(history);
  await expect(served(history, { port: Number(new URL(url).port) })).rejects.toThrow("--port");
  writeFileSync(history, "not a database ".repeat(99));
  expect((await fetch(`${url}healthz`)).status).toBe(503);
  expect((await read(`${url}api/v1/checks`)).error.message).toContain("damaged");
  await expect(served(history)).rejects.toMatchObject({ code: "BAD_STORE" });
});

test.each(["grafana-dashboard.json", "prometheus-rules.yaml"])(
  "every metric and label in %s is served",
  async (file) => {
    const { settings, night } = await scene();
    await night(["a"]);
    const series = (await (await fetch(`${await served(settings.history)}metrics`)).text()).split("\n");
    const queries = [...leaves(parse(readFileSync(join(ROOT, "config", file), "utf8")))]
      .filter(([path, value]) => path.at(-1) === "expr" || String(value).startsWith("label_values"))
      .map(([, query]) => [...(query as string).matchAll(/(undue_\w+)(?:\{(.*?)\})?/g)]);
    expect(queries.length).toBeGreaterThan(5);
    expect(queries.filter((selectors) => selectors.length === 0)).toEqual([]);
    for (const [, metric, labels = ""] of queries.flat()) {
      const found = series.filter((line) => line.startsWith(`${metric}{`)).join();
      expect(found, metric).not.toBe("");
      for (const [, label, values] of labels.replace("$check", "visits").matchAll(/(\w+)=~?"(.*?)"/g))
        for (const value of values.split("|")) expect(found).toContain(`${label}="${value}"`);
    }
  },
);

test("serve --watch runs checks and keeps their reports, and SIGTERM ends it; history and ack find the store", async () => {
  const file = join(scratch(), "checks.yaml");
  const check = { name: "chicks", source: "${DATA}", formula: "weight ~ Time", cluster: "Chick", top: 1 };
  writeFileSync(
    file,
    JSON.stringify({ version: 1, history: "kept.db", checks: [{ ...check, schedule: "* * * * * *" }] }),
  );
  const env = { DATA: join(ROOT, "config/examples/chicks.parquet"), UNDUE_SERVE_TOKEN: TOKEN };
  const running = undue(["serve", file, "--watch", "--port", "0"], { env });
  const get = (url: string) => fetch(url, { headers: { authorization: `Bearer ${TOKEN}` } });
  let id: string;
  try {
    let said = "";
    running.child.stderr.on("data", (text) => (said += text));
    await expect.poll(() => said, { timeout: 30_000 }).toContain("first run");
    const url = /http:\S+/.exec(said)?.[0];
    await expect.poll(async () => (await get(`${url}runs/1/report`)).status, { timeout: 30_000 }).toBe(200);
    id = ((await (await get(`${url}api/v1/flags?check=chicks`)).json()) as any).flags[0].record.id;
  } finally {
    running.child.kill("SIGTERM");
  }
  const { code, stdout, stderr } = await running;
  expect(code).toBe(0);
  expect(stdout + stderr).not.toContain(TOKEN);
  expect((await undue(["ack", "chicks", id, "--reason", "weighed twice", "--config", file])).code).toBe(0);
  expect((await undue(["history", "chicks"], { cwd: join(file, "..") })).stdout).toContain("weighed twice");
});
