import { join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { defineConfig, type Plugin } from "vitest/config";

const ROOT = fileURLToPath(new URL(".", import.meta.url));

/** Tests import the source, and get its build, which Node then runs itself. Vitest's own loader halves the speed of numerical code. */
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

export default defineConfig({
  plugins: [built],
  test: {
    include: ["test/**/*.test.ts"],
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
});
