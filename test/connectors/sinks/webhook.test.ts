import { inspect } from "node:util";
import { afterEach, expect, test, vi } from "vitest";
import { openSink, webhookSink, type WebhookOptions } from "../../../connectors/index.js";
import { context, record, summary } from "./examples.js";
import { receiver } from "./receiver.js";

afterEach(() => vi.unstubAllEnvs());

async function send(url: string, options: WebhookOptions = {}, ids = ["1", "2", "3"]) {
  const writer = await webhookSink(url, { backoff: 0, ...options }).open(context);
  await writer.write(ids.map((id) => record(id)));
  await writer.commit!(summary({ flagged: ids.length }));
}

test("batches come first and the summary last, with the token", async () => {
  vi.stubEnv("UNDUE_WEBHOOK_TOKEN", "t0ken");
  const { url, requests } = await receiver();
  await send(url, { batchSize: 2 });
  expect(requests.map(({ body }) => body)).toMatchObject([
    { type: "records", check: "chicks", sequence: 1, records: [record("1"), record("2")] },
    { type: "records", sequence: 2, records: [record("3")] },
    { type: "summary", recordsSent: 3, summary: summary({ flagged: 3 }) },
  ]);
  expect(new Set(requests.map(({ headers }) => headers["idempotency-key"])).size).toBe(3);
  expect(requests[0]).toMatchObject({ url: "/SECRET?key=SECRET", headers: { authorization: "Bearer t0ken" } });
});

test("a dropped connection, a silence and a 503 are tried again under one key", async () => {
  const { url, requests } = await receiver((response, n) => {
    if (n === 1) response.socket!.end("HTTP/1.1 20");
    else if (n > 2) response.writeHead(n === 3 ? 503 : 200).end();
  });
  await send(url, { timeout: 1 });
  expect(
    new Set(requests.slice(0, 4).map(({ headers, body }) => JSON.stringify([headers["idempotency-key"], body]))).size,
  ).toBe(1);
  expect(requests.at(-1)!.body.type).toBe("summary");
});

test("a server that refuses until its Retry-After is over gets one more try", async () => {
  let opens: number | undefined;
  const { url, requests } = await receiver((response) => {
    opens ??= Date.now() + 900;
    response.writeHead(Date.now() < opens ? 429 : 200, { "retry-after": "1" }).end();
  });
  await send(url, { attempts: 2 });
  expect(requests).toHaveLength(3);
});

test.each([
  [404, {}, 1],
  [307, { location: "/SECRET/moved" }, 1],
  [500, {}, 5],
  [429, { "retry-after": "Fri, 01 Jan 2100 00:00:00 GMT" }, 1],
])("HTTP %i fails without telling a secret", async (status, headers, tries) => {
  const { url, requests } = await receiver((response) => response.writeHead(status, headers).end("SECRET"));
  const error = await send(url.replace("//", "//me:SECRET%40@")).catch((error) => error);
  expect(error).toMatchObject({ code: "DELIVERY_FAILED", message: expect.stringContaining(`HTTP ${status}`) });
  expect(inspect(error)).not.toContain("SECRET");
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(
    Array(tries).fill(`Basic ${btoa("me:SECRET@")}`),
  );
});

test.each(["http://[/SECRET", "htps://host/SECRET.csv", "host/SECRET"])("the mistake %s is not quoted", (url) => {
  expect(() => openSink(url)).toThrow(
    expect.objectContaining({ code: "BAD_OPTION", message: expect.not.stringContaining("SECRET") }),
  );
});

test("Slack gets one short message, with users' text escaped", async () => {
  const { url, requests } = await receiver();
  await send(
    url,
    { format: "slack" },
    Array.from({ length: 2000 }, (_, i) => `<!channel>&${i}`),
  );
  expect(requests).toHaveLength(1);
  expect(requests[0].body.text).toMatch(/^chicks: 2,000 of [^<]*&lt;!channel&gt;&amp;0:[^<]*and 1,995 more$/);
});

test("Slack names first the units that the rule ranks first", async () => {
  const { url, requests } = await receiver();
  const writer = await webhookSink(url, { format: "slack" }).open(context);
  await writer.write(Array.from({ length: 9 }, (_, i) => record(`u${i}`, { cook: i, pValue: (i + 1) / 10 })));
  await writer.commit!(summary({ flagged: 9, rule: { name: "top", measure: "cook", top: 9 } }));
  expect(requests[0].body.text.match(/u\d/g)).toEqual(["u8", "u7", "u6", "u5", "u4"]);
});
