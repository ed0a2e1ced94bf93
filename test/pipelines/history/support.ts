import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import type { Alert } from "../../../pipelines/history/alert.js";
import { recordRun, type RunOutcome, type RunSettings } from "../../../pipelines/history/index.js";
import { History } from "../../../pipelines/history/reader.js";
import type { InfluenceRecord, RunSummary } from "../../../src/results.js";

export const { signal } = new AbortController();

export interface Scene {
  folder: string;
  settings: RunSettings & { history: string; alert: string };
  history: History;
  /** The webhook answers with `status`, and keeps every request. */
  hook: { status: number; got: { key: string; body: Alert & { text: string } }[] };
  /** Records a run that flags these units, or throws. */
  night: (
    flags: (string | Partial<InfluenceRecord>)[] | Error,
    more?: Partial<RunSettings>,
    summary?: object,
  ) => Promise<RunOutcome>;
}

export async function scene(): Promise<Scene> {
  const folder = mkdtempSync(join(tmpdir(), "undue history #"));
  const hook: Scene["hook"] = { status: 200, got: [] };
  const server = createServer((request, response) => {
    void text(request).then((body) => {
      if (request.method !== "POST") return void response.writeHead(404).end();
      hook.got.push({ key: String(request.headers["idempotency-key"]), body: JSON.parse(body) as never });
      response.writeHead(hook.status).end();
    });
  });
  await new Promise<void>((done) => server.listen(0, "127.0.0.1", done));
  const alert = `http://127.0.0.1:${(server.address() as AddressInfo).port}/s3cret`;
  const settings = { name: "visits", inputs: ["visits.csv"], history: join(folder, "history.db"), alert };
  const history = new History(settings.history);
  onTestFinished(() => {
    history.close();
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true });
  });
  const night: Scene["night"] = (flags, more, summary) =>
    recordRun(
      { ...settings, ...more },
      async ([sink]) => {
        if (flags instanceof Error) throw flags;
        const writer = await sink.open({ check: settings.name, signal });
        const units = flags.map((flag) => (typeof flag === "string" ? { id: flag } : flag));
        await writer.write(
          units.map(
            (unit) => ({ cluster: unit.id, flagged: true, cook: 1, reasons: ["top"], ...unit }) as InfluenceRecord,
          ),
        );
        return {
          unit: "cluster",
          clusterColumn: "g",
          rows: 50,
          units: 5,
          rowsDropped: {},
          warnings: [],
          coefficients: {},
          ...summary,
        } as RunSummary;
      },
      signal,
    );
  return { folder, settings, history, hook, night };
}
