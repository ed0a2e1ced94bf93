import { createHash, createHmac } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { openSource } from "../../../../connectors/index.js";
import { bucketUrl } from "../../../../connectors/sources/remote/s3/bucket.js";
import { isolate } from "../../../support/network.js";
import { failure, read, value } from "../../helpers.js";
import { fetched, send, serve } from "./server.js";

const SECRET = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY";
const ODD = "odd/a b+c&é(1)%20=[x].csv";
const PARTS = ["sales/year=2023/part-2.csv", "sales/year=2023/part-10.csv", "sales/year=2024/part-1.csv"];
const KEYS = [...PARTS, ODD, "sales/", "sales/_SUCCESS", "sales/_temporary/x.csv", "sales-old/part-1.csv"].sort();
const contents = (key: string) => `n,pad\n${PARTS.indexOf(key)},padding\n`;
const origins = async (location: string) => Object.keys(await fetched(location)).map((origin) => origin.slice(7));
beforeEach(() => void isolate());
afterEach(() => vi.unstubAllEnvs());

/** Signature Version 4, written from Amazon's description and sharing nothing with the product's signer. */
function signature({ url = "", headers }: Pick<IncomingMessage, "url" | "headers">, names: string, region: string) {
  const escape = (text: string) =>
    [...Buffer.from(decodeURIComponent(text))]
      .map((byte) =>
        /[\w.~-]/.test(String.fromCharCode(byte)) ? String.fromCharCode(byte) : `%${byte.toString(16).toUpperCase()}`,
      )
      .join("");
  const [path, query = ""] = url.split("?");
  const canonical = [
    "GET",
    path.split("/").map(escape).join("/"),
    query
      .split("&")
      .map((pair) => pair.split("=").map(escape).join("="))
      .sort()
      .join("&"),
    names
      .split(";")
      .map((name) => `${name}:${headers[name]}\n`)
      .join(""),
    names,
    headers["x-amz-content-sha256"],
  ].join("\n");
  const time = String(headers["x-amz-date"]);
  const scope = [time.slice(0, 8), region, "s3", "aws4_request"];
  const text = ["AWS4-HMAC-SHA256", time, scope.join("/"), createHash("sha256").update(canonical).digest("hex")];
  return [...scope, text.join("\n")]
    .reduce((key, part) => createHmac("sha256", key).update(part).digest(), Buffer.from(`AWS4${SECRET}`))
    .toString("hex");
}

/** The bucket `b` in eu-west-1. It lists two keys a page, and drops every object's transfer midway. */
async function bucket(env: Record<string, string> = {}, { open = false } = {}) {
  const server = await serve((request, response) => {
    const [, names, given] = /SignedHeaders=(.*), Signature=(.*)/.exec(request.headers.authorization ?? "") ?? [];
    if (!open && (!names || given !== signature(request, names, "eu-west-1")))
      return response.writeHead(403, { "x-amz-bucket-region": "eu-west-1" }).end("<Code>AccessDenied</Code>");
    const { pathname, searchParams } = new URL(request.url!, server.url);
    const key = decodeURIComponent(pathname.slice("/b/".length));
    if (key)
      return KEYS.includes(key) ? send(request, response, contents(key), '"v"', 9) : response.writeHead(404).end();
    const keys = KEYS.filter((other) => other.startsWith(searchParams.get("prefix")!));
    const from = parseInt(searchParams.get("continuation-token") ?? "0");
    const page = keys.slice(from, from + 2).map((other) => encodeURIComponent(other).replaceAll("%20", "+"));
    return response.end(`<?xml version="1.0"?><ListBucketResult><EncodingType>url</EncodingType>
      <IsTruncated>${from + 2 < keys.length}</IsTruncated><NextContinuationToken>${from + 2}+/=</NextContinuationToken>
      ${page.map((other) => `<Contents><Key>${other}</Key></Contents>`).join("")}</ListBucketResult>`);
  });
  const keys = { AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: SECRET, AWS_SESSION_TOKEN: "session" };
  const all = { ...keys, AWS_REGION: "eu-west-1", AWS_ENDPOINT_URL_S3: "", AWS_ENDPOINT_URL: server.url, ...env };
  for (const [name, setting] of Object.entries(all)) vi.stubEnv(name, setting);
  return server;
}

test("the checker gives the signature of the GET Object example in Amazon's manual", () => {
  const headers = {
    host: "examplebucket.s3.amazonaws.com",
    range: "bytes=0-9",
    "x-amz-content-sha256": createHash("sha256").digest("hex"),
    "x-amz-date": "20130524T000000Z",
  };
  expect(signature({ url: "/test.txt", headers }, Object.keys(headers).join(";"), "us-east-1")).toBe(
    "f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41",
  );
});

test("an object with an awkward key is signed, resumed and listed", async () => {
  const { requests } = await bucket();
  for (const key of [ODD, "odd/"]) expect(await fetched(`s3://b/${key}`)).toEqual({ [`s3://b/${ODD}`]: contents(ODD) });
  expect(requests[1].headers).toMatchObject({ range: "bytes=9-", "x-amz-security-token": "session" });
});

test.each([
  ["sales", PARTS],
  ["sales/", PARTS],
  ["sales/**/*.csv", PARTS],
  ["sales/year=*", PARTS],
  ["sales/*/part-?.csv", [PARTS[0], PARTS[2]]],
  ["sales/year={2024,2025}/", [PARTS[2]]],
])("%s lists its objects in natural order, without markers", async (pattern, expected) => {
  await bucket();
  expect(await origins(`s3://b/${pattern}`)).toEqual(expected);
});

test("a prefix is read as a folder is, with its Hive columns", async () => {
  await bucket();
  const { columns } = await read(openSource("s3://b/sales/"), [value("n"), value("year")]);
  expect(columns).toEqual([
    [0, 1, 2],
    [2023, 2023, 2024],
  ]);
});

test("the bucket's own region is taken up", async () => {
  await bucket({ AWS_REGION: "us-east-1" });
  expect(await origins("s3://b/sales/")).toEqual(PARTS);
});

test("without keys, requests are anonymous", async () => {
  const { requests } = await bucket(
    { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "", UNDUE_HTTP_TOKEN: "t" },
    { open: true },
  );
  expect(await origins("s3://b/sales/")).toEqual(PARTS);
  expect(requests.filter(({ headers }) => headers.authorization ?? headers["x-amz-security-token"])).toEqual([]);
});

test.each([
  ["b/nothing", {}, "INPUT_NOT_FOUND", "s3://b/nothing"],
  ["b/sales/*.orc", {}, "INPUT_NOT_FOUND", "no object matches"],
  ["b/sales", { AWS_SECRET_ACCESS_KEY: "hunter2" }, "UNREADABLE_INPUT", "AccessDenied"],
  ["b/sales", { AWS_SECRET_ACCESS_KEY: "" }, "BAD_OPTION", "Set both"],
  ["b/sales", { AWS_SESSION_TOKEN: "hunter2\nx" }, "BAD_OPTION", "AWS_SESSION_TOKEN"],
  ["id:hunter2@b/sales", {}, "BAD_OPTION", "malformed"],
  ["b/sales?token=hunter2", {}, "BAD_OPTION", "malformed"],
])("%s with %j is refused", async (place, env, code, text) => {
  await bucket(env);
  const error = await fetched(`s3://${place}`).catch((reason) => reason);
  expect(error).toMatchObject(failure(code, text));
  expect(error.message).not.toContain("hunter2");
});

test("Amazon's addresses", () => {
  expect(bucketUrl("logs", "eu-west-1", undefined)).toBe("https://logs.s3.eu-west-1.amazonaws.com");
  expect(bucketUrl("a.b", "eu-west-1", undefined)).toBe("https://s3.eu-west-1.amazonaws.com/a.b");
});
