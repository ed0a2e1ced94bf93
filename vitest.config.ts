import { join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { defineConfig, type Plugin } from "vitest/config";

const ROOT = fileURLToPath(new URL(".", import.meta.url));

/** Tests import the source, and get its build, which Node then runs itself. Vitest's own loader would transform it for each run. */
const built: Plugin = {
  name: "built",
  enforce: "pre",
  resolveId(name, importer) {
    if (!importer || !name.startsWith(".")) return undefined;
    const path = relative(ROOT, resolve(importer, "..", name));
    return /^(src|connectors|pipelines)[\\/]/.test(path) && !/[\\/]browser[\\/]/.test(path)
      ? join(ROOT, "dist", path)
      : undefined;
  },
};

/** Simulation studies, large data, killed workers and the compiler. They take a third of the time, and run with `--mode long`. */
const LONG = [
  "nulls/{bootstrap,calibration,false-alarms,screening,tails}",
  "peers/{false-alarms,invariance}",
  "nightly/quiet",
  "dataset/invariance",
  "verdict/invariance",
  "pipelines/queue/{failures,records}",
  "released/types",
].map((name) => `test/${name}.test.ts`);

export default defineConfig(({ mode }) => ({
  plugins: [built],
  test: {
    include: mode === "long" ? LONG : ["test/**/*.test.ts"],
    exclude: mode === "long" ? [] : LONG,
    server: { deps: { external: [/[\\/]dist[\\/]/] } },
    // Files share a process, and so the modules and the code that the engine has compiled.
    isolate: false,
    unstubEnvs: true,
    restoreMocks: true,
    maxWorkers: 2,
    minWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 120_000,
  },
}));
