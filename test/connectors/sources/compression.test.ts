import { tableFromArrays, tableToIPC } from "apache-arrow";
import { join } from "node:path";
import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { afterEach, expect, it, vi } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { write } = scratch();
// pyarrow wrote these files, and fixtures/write.py gives their values.
const fixture = (name: string) => openSource(join(fileURLToPath(new URL("fixtures", import.meta.url)), name));
afterEach(() => vi.restoreAllMocks());

it.each(["lz4.arrow", "lz4.arrows", "zstd.arrow", "zstd.arrows"])(
  "reads %s, with views and a dictionary delta",
  async (name) => {
    const rows = Array.from({ length: 20_000 }, (_, i) => i);
    expect((await read(fixture(name), ["x", "view", "level"].map(value))).columns).toEqual([
      rows.map((i) => (i % 7 === 0 ? null : (i % 5) / 2)),
      rows.map((i) => (i % 2 ? "more than twelve bytes" : "short")),
      rows.map((i) => "abc"[i % (i < 10_000 ? 2 : 3)]),
    ]);
  },
);

it("follows a dictionary that is replaced", async () => {
  expect((await read(fixture("replaced.arrows"), [value("level")])).columns).toEqual([["a", "b", "c", "a"]]);
});

it("reads Parquet with a codec and a type a column", async () => {
  const requests = [label("key"), ...["money", "day", "zoned", "nanos", "ok", "level"].map(value)];
  const firsts = ["18446744073709551615", -12.25, 19753, 19753.5, 19753.5, 1, "é"];
  expect((await read(fixture("types.parquet"), requests)).columns).toEqual(firsts.map((first) => [first, null]));
});

it("refuses a Parquet decimal that is too wide to be read rightly", async () => {
  await expect(read(fixture("types.parquet"), [value("wide")])).rejects.toMatchObject(
    failure("UNSUPPORTED_TYPE", "38 digits"),
  );
});

it.each([
  ["csv", Buffer.from("x,y\n1,0\n2,0\n")],
  ["tsv", Buffer.from("x\ty\n1\t0\n2\t0\n")],
  ["ndjson", Buffer.from('{"x":1}\n{"x":2}\n')],
  ["arrows", tableToIPC(tableFromArrays({ x: [1, 2] }))],
])("reads gzipped %s from a file and standard input, and refuses it cut short", async (extension, bytes) => {
  const packed = Buffer.concat([gzipSync(bytes.subarray(0, 5)), gzipSync(bytes.subarray(5))]);
  const piped = (data: Buffer) => {
    vi.spyOn(process, "stdin", "get").mockReturnValue(Readable.from([data]) as any);
    return openSource("-");
  };
  for (const source of [(data: Buffer) => openSource(write(`data.${extension}.gz`, data)), piped]) {
    expect((await read(source(packed), [value("x")])).columns).toEqual([[1, 2]]);
    await expect(read(source(packed.subarray(0, -6)), [value("x")])).rejects.toMatchObject(
      failure("UNREADABLE_INPUT", "cut short"),
    );
  }
});
