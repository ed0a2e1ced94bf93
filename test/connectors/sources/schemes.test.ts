import { expect, onTestFinished, test } from "vitest";
import { openSource } from "../../../connectors/sources/open-source.js";
import { readPartition } from "../../../connectors/sources/read-partition.js";
import { SCHEMES } from "../../../connectors/sources/schemes.js";

test("one entry in the table gives a scheme its source and the reader of its partitions", async () => {
  const frame = { rows: 3, columns: [] };
  const partition = { reader: "ledger", origin: "the ledger", rowsBefore: 0, locator: null };
  SCHEMES.set("ledger", {
    open: () => ({ kind: "source", name: "the ledger", plan: () => Promise.resolve([partition]) }),
    loadReader: () =>
      Promise.resolve(async function* () {
        yield await Promise.resolve(frame);
      }),
  });
  onTestFinished(() => void SCHEMES.delete("ledger"));

  expect(openSource("LEDGER://books").name).toBe("the ledger");
  const frames = [];
  for await (const each of readPartition(partition, [])) frames.push(each);
  expect(frames).toEqual([frame]);
});

test.each(["unknown://data.csv", "constructor://data.csv", "s3:data.csv", "postgres:data.csv"])(
  "%s is a local path",
  (location) => expect(openSource(location).name).toBe(location),
);
