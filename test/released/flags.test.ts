import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { COMMAND, ROOT } from "../support/index.js";
import { flagsIn } from "./command.js";

describe.each(["released-1", "released-2"])("%s", (release) => {
  const flags = JSON.parse(readFileSync(join(ROOT, "test/fixtures", release, "flags.json"), "utf8"));

  test.each(Object.keys(flags))("`undue %s` has every flag that it was released with", async (subcommand) => {
    const today = await flagsIn(COMMAND, subcommand);
    expect(flags[subcommand].filter((flag: string) => !today.includes(flag))).toEqual([]);
  });
});
