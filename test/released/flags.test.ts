import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMAND, ROOT } from "../support/index.js";
import { flagsIn } from "./command.js";

const FLAGS = JSON.parse(readFileSync(join(ROOT, "test/fixtures/released-1/flags.json"), "utf8"));

test.each(Object.keys(FLAGS))("`undue %s` has every flag that it was released with", async (subcommand) => {
  const today = await flagsIn(COMMAND, subcommand);
  expect(FLAGS[subcommand].filter((flag: string) => !today.includes(flag))).toEqual([]);
});
