import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { random } from "../support/index.js";

const MODEL = { formula: "y ~ x", cluster: "g" };

/** The logarithm of a cluster's spread has the deviation `unevenness`. The first `planted` clusters are shifted. */
function panel(seed: number, clusters: number, unevenness: number, planted = 0) {
  const { normal } = random(seed);
  return Array.from({ length: clusters }, (_, g) => {
    const spread = Math.exp(unevenness * normal());
    return Array.from({ length: 5 }, () => ({ g, x: normal(), y: spread * normal() + (g < planted ? 6 : 0) }));
  }).flat();
}

test.each([0, 5])("data from the model, with %d faults, get no pointer to the audit", async (planted) => {
  for (let seed = 0; seed < 10; seed++)
    for (const clusters of [150, 1000])
      expect((await check(panel(seed, clusters, 0, planted), MODEL)).summary.warnings.join()).not.toContain("audit");
});

test("unequal spreads get one, though under 5% of the clusters are flagged", async () => {
  const { summary } = await check(panel(1, 4000, 0.6), MODEL);
  expect(summary.flagged).toBeLessThan(200);
  expect(summary.warnings.join()).toMatch(/p-values do not fit.*undue audit/);
});

test("peeling stops when it runs away", async () => {
  // The model lacks the clusters' levels, so its law is too narrow for all of them.
  const { normal } = random(2);
  const levels = Array.from({ length: 1000 }, () => 2 * normal());
  const rows = panel(1, 1000, 0.5).map((row) => ({ ...row, y: row.y + levels[row.g] }));
  const { summary } = await check(rows, { ...MODEL, peel: true });
  expect(summary.warnings.join()).toContain("--peel was running away");
  expect(summary.peel.setAside).toBeLessThanOrEqual(100);
});
