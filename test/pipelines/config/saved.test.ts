import { expect, it } from "vitest";
import { loadConfig } from "../../../pipelines/config/load.js";
import { placedGlob } from "../../../pipelines/config/paths.js";
import { scratch } from "../../connectors/helpers.js";

const { write } = scratch();
const text = (town: string) =>
  `# café\r\nversion: 1\r\nchecks:\r\n  - name: a\r\n    source: a.csv\r\n    formula: y ~ x\r\n    where: town != "${town}"\r\n`;
const filterOf = async (bytes: Buffer) => (await loadConfig(write("checks.yaml", bytes))).checks[0].settings.where;

it("reads a config in UTF-8 or UTF-16, with or without a byte-order mark", async () => {
  for (const saved of [text("Besançon"), `\ufeff${text("Besançon")}`])
    for (const bytes of [Buffer.from(saved), Buffer.from(saved, "utf16le"), Buffer.from(saved, "utf16le").swap16()])
      expect(await filterOf(bytes)).toBe('town != "Besançon"');
});

it("refuses a code page in a setting, but not in a comment", async () => {
  await expect(filterOf(Buffer.from(text("Besançon"), "latin1"))).rejects.toThrow(/checks.yaml:7: this is not UTF-8/);
  expect(await filterOf(Buffer.from(text("Lyon"), "latin1"))).toBe('town != "Lyon"');
});

it("takes any line end, and names a no-break space", async () => {
  expect(await filterOf(Buffer.from(text("Lyon").replaceAll("\n", "")))).toBe('town != "Lyon"');
  await expect(filterOf(Buffer.from(text("Lyon").replace(": ", ":\u00a0")))).rejects.toThrow("no-break spaces");
});

it.each([
  ["data/*.csv", "C:/jobs \\(old\\)/night/data/*.csv"],
  ["..\\data\\*.csv", "C:/jobs \\(old\\)/data/*.csv"],
  ["D:\\data\\*.csv", "D:/data/*.csv"],
])("parts the folders of %s by slashes on Windows", (glob, expected) => {
  expect(placedGlob("C:\\jobs (old)\\night", glob, "win32")).toBe(expected);
});
