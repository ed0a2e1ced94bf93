import { tableFromArrays, tableToIPC } from "apache-arrow";
import { execFileSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { PassThrough, Readable } from "node:stream";
import { afterEach, describe, expect, it, vi } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { write, path, parquet } = scratch();
const x = async (locations: string | string[]) => (await read(openSource(locations), [value("x")])).columns[0];

describe("locations", () => {
  for (const [name, row] of Object.entries({ "p10.csv": 10, "p2.csv": 2, "q/p.csv": 11, "_tmp/p.csv": 0, ".p.csv": 0 }))
    write(`tree/${name}`, `x\n${row}\n`);
  write("tree/_SUCCESS", "");
  write("tree/README.md", "# Notes");

  it("walks a folder in natural order, past markers, notes and circular links", async () => {
    symlinkSync(path("tree"), path("tree/q/loop"));
    const { columns, warnings } = await read(openSource(path("tree")), [value("x")]);
    expect(columns[0]).toEqual([2, 10, 11]);
    expect(warnings).toEqual([expect.stringContaining("README.md")]);
  });

  it("expands globs, and reads a file once however often it is named", async () => {
    expect(await x(`${path("tree")}/**/*.csv`)).toEqual([2, 10, 11]);
    expect(await x([path("tree/p10.csv"), path("tree/p*.csv")])).toEqual([10, 2]);
  });

  it("prefers a literal path to its reading as a glob", async () => {
    write("a1.csv", "x\n1\n");
    expect(await x(write("a[1].csv", "x\n2\n"))).toEqual([2]);
  });

  it("reports a path, a glob or a folder that gives nothing", async () => {
    write("bare/_SUCCESS", "");
    for (const location of [path("absent.csv"), path("*.absent"), path("bare")])
      await expect(x([path("tree/p2.csv"), location])).rejects.toMatchObject(failure("INPUT_NOT_FOUND", location));
  });

  it("goes by content before the name, and by the option before both", async () => {
    expect(await x(await parquet("really-parquet.csv", "SELECT 4 AS x"))).toEqual([4]);
    expect(await x(write("header.txt", "PAR1,x\n1,5\n"))).toEqual([5]);
    expect((await read(openSource(write("a.parquet", "x\n6\n"), { format: "csv" }), [value("x")])).columns).toEqual([
      [6],
    ]);
    expect(() => openSource("a", { format: "parqet" as any })).toThrow('Did you mean "parquet"?');
  });
});

describe("several schemas", () => {
  it("accepts reordered and widened columns, and gives a key one label in every format", async () => {
    const files = [
      await parquet("m.parquet", "SELECT 7 AS key, 1::TINYINT AS x"),
      write("m.arrow", tableToIPC(tableFromArrays({ x: [2.5], key: [7] }))),
      write("m.csv", "other,X,key\na,3,7\n"),
    ];
    expect((await read(openSource(files), [label("key"), value("x")])).columns).toEqual([
      ["7", "7", "7"],
      [1, 2.5, 3],
    ]);
  });

  it("names the file that lacks a column or holds another kind in it", async () => {
    const numbers = await parquet("numbers.parquet", "SELECT 1 AS x");
    for (const odd of [
      await parquet("text.parquet", "SELECT 'a' AS x"),
      write("text.csv", "x\na\n"),
      write("y.csv", "y\n1\n"),
    ])
      await expect(x([numbers, odd])).rejects.toMatchObject({
        ...failure("SCHEMA_MISMATCH", odd),
        place: { file: odd },
      });
    await expect(x(path("y.csv"))).rejects.toMatchObject({ code: "UNKNOWN_COLUMN" });
  });
});

describe("streams", () => {
  const table = tableFromArrays({ x: [1, 2] });
  const pipeIn = (stream: Readable) => vi.spyOn(process, "stdin", "get").mockReturnValue(stream as any);
  afterEach(() => vi.restoreAllMocks());

  it("reads every format from standard input, in pieces of any size", async () => {
    const stored = readFileSync(await parquet("in.parquet", "FROM (VALUES (1), (2)) t(x)"));
    for (const bytes of [tableToIPC(table), tableToIPC(table, "file"), stored, Buffer.from("x\n1\n2\n")]) {
      pipeIn(Readable.from(Array.from(bytes, (byte) => Buffer.of(byte))));
      expect(await x("-")).toEqual([1, 2]);
    }
  });

  it("stops waiting for a silent Arrow stream when cancelled", async () => {
    const stream = new PassThrough();
    stream.write(tableToIPC(table).subarray(0, -8));
    pipeIn(stream);
    await expect(read(openSource("-"), [value("x")], AbortSignal.timeout(300))).rejects.toMatchObject({
      code: "CANCELLED",
    });
    expect(stream.destroyed).toBe(true);
  });

  it.skipIf(process.platform === "win32")("reads a named pipe", async () => {
    execFileSync("mkfifo", [path("pipe")]);
    expect((await Promise.all([x(path("pipe")), writeFile(path("pipe"), "x\n8\n")]))[0]).toEqual([8]);
  });
});
