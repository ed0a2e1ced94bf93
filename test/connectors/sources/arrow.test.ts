import { Table, tableFromArrays, tableToIPC } from "apache-arrow";
import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { write } = scratch();
const small = tableFromArrays({ key: ["a", "b", "a"], x: Float64Array.of(1, 2, 3) });
const twoBatches = new Table([...small.slice(0, 2).batches, ...small.slice(2).batches]);
const requests = [value("x"), label("key")];

it.each(["file", "stream"] as const)("reads an IPC %s, whatever its name", async (form) => {
  const { columns } = await read(openSource(write("data.csv", tableToIPC(twoBatches, form))), requests);
  expect(columns).toEqual([
    [1, 2, 3],
    ["a", "b", "a"],
  ]);
});

it("splits an IPC file at its record batches", async () => {
  const x = Int32Array.from({ length: 200_000 }, (_, i) => i);
  const batches = [0, 1, 2, 3].flatMap((k) => tableFromArrays({ x: x.slice(k * 5e4, (k + 1) * 5e4) }).batches);
  const { partitions, columns } = await read(openSource(write("big.arrow", tableToIPC(new Table(batches), "file"))), [
    value("x"),
  ]);
  expect(partitions.map(({ rowsBefore }) => rowsBefore)).toEqual([0, 150_000]);
  expect(columns[0]).toEqual([...x]);
});

it("reads streams that were joined end to end, if they agree", async () => {
  const join = (other: Table) =>
    openSource(write("joined.arrows", Buffer.concat([tableToIPC(small), tableToIPC(other)])));
  const { columns } = await read(join(tableFromArrays({ x: Int8Array.of(4), key: ["c"] })), requests);
  expect(columns).toEqual([
    [1, 2, 3, 4],
    ["a", "b", "a", "c"],
  ]);
  await expect(read(join(tableFromArrays({ x: ["4"], key: ["c"] })), requests)).rejects.toMatchObject({
    code: "SCHEMA_MISMATCH",
  });
});

it.each(["file", "stream"] as const)("refuses an IPC %s cut anywhere but between a stream's messages", async (form) => {
  const bytes = Buffer.from(tableToIPC(twoBatches, form));
  const rowsWhenAccepted: number[] = [];
  for (let length = 0; length < bytes.length; length++) {
    const file = write("cut.arrow", bytes.subarray(0, length));
    await read(openSource(file), requests).then(
      ({ columns }) => rowsWhenAccepted.push(columns[0].length),
      (error) => expect(error).toMatchObject(failure("UNREADABLE_INPUT", file)),
    );
  }
  // A stream may end after its schema, its dictionary or either batch.
  expect(rowsWhenAccepted).toEqual(form === "file" ? [] : [0, 0, 2, 3]);
});
