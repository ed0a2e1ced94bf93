// Compiles the SIMD kernels, which are AssemblyScript, into a TypeScript file. That is committed so that nothing else
// needs the compiler. A kernel's pointers are to row-major doubles unless it says otherwise.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

const FOLDER = new URL("../src/numerics/simd/", import.meta.url);
export const TARGET = new URL("compiled.ts", FOLDER);

export async function compileKernels() {
  const options = { optimizeLevel: 3, enable: ["simd"], runtime: "stub", importMemory: true, noAssert: true };
  const sources = readdirSync(FOLDER)
    .filter((name) => name.endsWith(".as"))
    .sort()
    .map((name) => [name.replace(/as$/, "ts"), readFileSync(new URL(name, FOLDER), "utf8")]);
  const { error, stderr, binary } = await asc.compileString(Object.fromEntries(sources), options);
  if (error) throw new Error(stderr.toString());
  return `// Made from the .as files by \`npm run kernels\`.\nexport const KERNELS =\n  "${Buffer.from(binary).toString("base64")}";\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(TARGET, await compileKernels());
