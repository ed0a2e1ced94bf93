// Compiles the SIMD kernels into a TypeScript file, which is committed so that nothing else needs the compiler.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

const FOLDER = new URL("../src/numerics/simd/", import.meta.url);
export const TARGET = new URL("compiled.ts", FOLDER);

export async function compileKernels() {
  const options = { optimizeLevel: 3, enable: ["simd"], runtime: "stub", importMemory: true, noAssert: true };
  const { error, stderr, binary } = await asc.compileString(
    readFileSync(new URL("kernels.as", FOLDER), "utf8"),
    options,
  );
  if (error) throw new Error(stderr.toString());
  return `// Made from kernels.as by \`npm run kernels\`.\nexport const KERNELS =\n  "${Buffer.from(binary).toString("base64")}";\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(TARGET, await compileKernels());
