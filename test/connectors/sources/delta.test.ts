import { readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { failure, read, scratch, value } from "../helpers.js";
import { serve } from "./remote/server.js";

// The logs are written by hand from the Delta protocol. Each data file holds one x, which tells that it was read.
const { folder, path, write, parquet } = scratch();
afterEach(() => vi.unstubAllEnvs());

const version = (n: number) => String(n).padStart(20, "0");
const fields = Object.entries({ x: "long", shop: "string", later: "double" }).map(([name, type]) => ({ name, type }));
const metaData = { schemaString: JSON.stringify({ fields }), partitionColumns: ["shop"], configuration: {} };
const START = [{ protocol: { minReaderVersion: 1 } }, { metaData }];
const FILES = ["shop=a b/0.parquet", "shop=a b/1.parquet", "shop=07/2.parquet", "Zq/3.parquet"];
const add = (x: number, shop: string | null = "a b") => ({
  add: { path: encodeURI(FILES[x]), partitionValues: { shop } },
});
const remove = (x: number) => ({ remove: { path: encodeURI(FILES[x]) } });
const lines = (actions: object[]) => actions.map((action) => JSON.stringify(action)).join("\n");
beforeAll(async () => {
  for (const x of FILES.keys()) await parquet(`${x}.parquet`, `SELECT ${x} AS x`);
});

let tables = 0;
function table(commits: Record<number, object[]>) {
  const name = `table${tables++}`;
  FILES.forEach((file, x) => write(`${name}/${file}`, readFileSync(path(`${x}.parquet`))));
  for (const [n, actions] of Object.entries(commits)) write(`${name}/_delta_log/${version(+n)}.json`, lines(actions));
  return name;
}

const addRow = (x: number) => `SELECT {path: '${encodeURI(FILES[x])}', partitionValues: MAP {'shop': 'a b'}} AS "add"`;
const START_ROWS = `SELECT {minReaderVersion: 1} AS protocol UNION ALL BY NAME
  SELECT {schemaString: '${metaData.schemaString}', partitionColumns: ['shop']} AS "metaData"`;

/** The scratch folder as a bucket. */
async function onS3(name: string, etag = '"1"') {
  const { url } = await serve((request, response) => {
    const { pathname, searchParams } = new URL(request.url!, url);
    const keys = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((key) =>
      statSync(join(folder, key)).isFile(),
    );
    const key = decodeURIComponent(pathname.slice("/b/".length));
    if (key && !keys.includes(key)) return response.writeHead(404).end();
    if (key) return response.setHeader("etag", etag).end(readFileSync(join(folder, key)));
    const listed = keys.filter((other) => other.startsWith(searchParams.get("prefix")!));
    const contents = listed.map((other) => `<Contents><Key>${other}</Key><ETag>&#34;1&#34;</ETag></Contents>`);
    return response.end(`<ListBucketResult><Name>b</Name>${contents.join("")}</ListBucketResult>`);
  });
  const settings = { AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "key", AWS_ENDPOINT_URL_S3: url };
  for (const [variable, setting] of Object.entries(settings)) vi.stubEnv(variable, setting);
  return `s3://b/${name}`;
}

describe.each([
  ["on disk", (name: string) => Promise.resolve(join(folder, name))],
  ["on S3", onS3],
])("a table %s", (_, place) => {
  const columns = async (name: string, ...names: string[]) =>
    (await read(openSource(await place(name)), ["x", ...names].map(value))).columns;

  it("gives its latest files, with the log's partition values and columns", async () => {
    const name = table({ 0: [...START, add(0), add(2, "07")], 1: [add(1), remove(0), add(3, null)] });
    expect(await columns(name, "shop", "later")).toEqual([
      [3, 2, 1],
      [null, "07", "a b"],
      [null, null, null],
    ]);
    for (const part of ["shop=a b", "shop=a*/*.parquet"]) expect(await columns(`${name}/${part}`)).toEqual([[1]]);
  });

  it("starts from the newest whole checkpoint", async () => {
    const name = table({ 10: [add(3)], 11: [remove(0), add(2)] });
    const part = (n: number, k: number) =>
      `${name}/_delta_log/${version(n)}.checkpoint.000000000${k}.0000000002.parquet`;
    await parquet(
      `${name}/_delta_log/${version(5)}.checkpoint.parquet`,
      `${START_ROWS} UNION ALL BY NAME ${addRow(3)}`,
    );
    await parquet(part(10, 1), `${START_ROWS} UNION ALL BY NAME ${addRow(0)}`);
    await parquet(part(10, 2), addRow(1));
    await parquet(part(11, 1), START_ROWS);
    expect(await columns(name, "shop")).toEqual([
      [2, 1],
      ["a b", "a b"],
    ]);
  });

  it("follows a checkpoint to its sidecars", async () => {
    const name = table({ 4: [add(2)] });
    const checkpoint = `${version(3)}.checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json`;
    write(`${name}/_delta_log/${checkpoint}`, lines([...START, { sidecar: { path: "s.parquet" } }]));
    await parquet(`${name}/_delta_log/_sidecars/s.parquet`, addRow(1));
    expect(await columns(name)).toEqual([[2, 1]]);
  });

  it.each<[string, Record<number, object[]>]>([
    ["deletion vectors", { 1: [{ add: { ...add(0).add, deletionVector: { cardinality: 1 } } }, remove(0)] }],
    ["column mapping", { 1: [{ metaData: { ...metaData, configuration: { "delta.columnMapping.mode": "name" } } }] }],
    ["the feature novel", { 1: [{ protocol: { minReaderVersion: 3, readerFeatures: ["timestampNtz", "novel"] } }] }],
    ["shallow clone", { 1: [{ add: { path: "s3://other/0.parquet" } }] }],
    ["lacks version 1", { 2: [add(1)] }],
  ])("is refused: %s", async (cause, commits) => {
    const name = table({ 0: [...START, add(0)], ...commits });
    await expect(columns(name)).rejects.toMatchObject(failure("UNREADABLE_INPUT", cause));
  });

  it("is refused if a file is lost", async () => {
    const name = table({ 0: [...START, add(0), add(1)] });
    rmSync(path(`${name}/${FILES[0]}`));
    await expect(columns(name)).rejects.toThrow("0.parquet");
  });

  it.each([
    ["Iceberg", "metadata/v1.metadata.json"],
    ["Hudi", ".hoodie/hoodie.properties"],
  ])("of %s is refused", async (layout, mark) => {
    const name = table({});
    write(`${name}/${mark}`, "{}");
    for (const part of [name, `${name}/Zq`])
      await expect(columns(part)).rejects.toMatchObject(failure("UNREADABLE_INPUT", layout));
  });
});

it("leaves out the removed files among those that a shell has listed", async () => {
  const name = table({ 0: [...START, add(1)] });
  const { columns, warnings } = await read(openSource(FILES.map((file) => path(`${name}/${file}`))), [value("x")]);
  expect([columns, warnings]).toEqual([[[1]], [expect.stringContaining("0.parquet")]]);
});

it("stops if an object is no longer the one that was listed", async () => {
  const source = openSource(await onS3(table({}), '"2"'));
  await expect(read(source, [value("x")])).rejects.toMatchObject(failure("UNREADABLE_INPUT", "changed while"));
});
