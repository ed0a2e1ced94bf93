import { existsSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { Writable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { expect, it } from "vitest";
import { ndjsonSink, openSink, summarySink } from "../../../connectors/index.js";
import { failure, scratch } from "../helpers.js";
import { context, record, summary } from "./examples.js";

const { path, write } = scratch();
const lines = (...ids: string[]) => ids.map((id) => `${JSON.stringify(record(id))}\n`).join("");

it("replaces a file only on commit", async () => {
  const file = write("commit/out.jsonl", "old");
  const writer = await openSink(file).open(context);
  await writer.write([record("007")]);
  await writer.write([record("7")]);
  expect(readFileSync(file, "utf8")).toBe("old");
  await writer.commit!(summary());
  expect(readFileSync(file, "utf8")).toBe(lines("007", "7"));
  expect(readdirSync(path("commit"))).toEqual(["out.jsonl"]);
});

it.each([ndjsonSink, summarySink])("leaves nothing on abort (%#)", async (sink) => {
  const writer = await sink(path("abort/out")).open(context);
  await writer.write([record("1")]);
  await writer.abort!();
  expect(readdirSync(path("abort"))).toEqual([]);
});

it("writes the summary through a symbolic link, which stays", async () => {
  symlinkSync(path("target.json"), path("link.json"));
  await (
    await summarySink(path("link.json")).open(context)
  ).commit!(summary());
  expect(JSON.parse(readFileSync(path("target.json"), "utf8"))).toEqual(summary());
  expect(lstatSync(path("link.json")).isSymbolicLink()).toBe(true);
});

it.skipIf(!existsSync("/dev/null"))("writes to a device in place", async () => {
  const writer = await openSink("/dev/null").open(context);
  await writer.write([record("1")]);
  await writer.commit!(summary());
  expect(statSync("/dev/null").isCharacterDevice()).toBe(true);
});

it("refuses a bad destination before any work", async () => {
  expect(() => openSink("out.xlsx")).toThrow(
    expect.objectContaining(failure("BAD_OPTION", ".ndjson, .jsonl, .parquet")),
  );
  await expect(openSink(`${path("absent")}/out.ndjson`).open(context)).rejects.toMatchObject(
    failure("BAD_OPTION", "folder does not exist"),
  );
  await expect(ndjsonSink(path("")).open(context)).rejects.toMatchObject(failure("BAD_OPTION", "it is a folder"));
});

it("waits for a slow stream, and leaves it open", async () => {
  let release = () => {};
  const stream = new Writable({ write: (_chunk, _encoding, done) => void (release = done) });
  const writer = await ndjsonSink(stream).open(context);
  const written = Promise.resolve(writer.write([record("1")])).then(() => "written");
  expect(await Promise.race([written, setImmediate("waiting")])).toBe("waiting");
  release();
  await written;
  await writer.commit!(summary());
  expect([stream.writableEnded, stream.listenerCount("error")]).toEqual([false, 0]);
});

it("reports a stream that fails", async () => {
  const writer = await ndjsonSink(
    new Writable({ write: (_chunk, _encoding, done) => done(new Error("disk full")) }),
  ).open(context);
  await expect(writer.write([record("1")])).rejects.toMatchObject(failure("DELIVERY_FAILED", "disk full"));
  await writer.abort!();
});
