import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";

const SOURCE = ["src/**/*.ts", "connectors/**/*.ts", "pipelines/**/*.ts"];
const forbid = (...patterns) => ({ "no-restricted-imports": ["error", { patterns }] });

export default tseslint.config(
  { ignores: ["dist", "output", "bench/data", "test/fixtures/released-*"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: SOURCE,
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  { files: ["test/**"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  {
    files: ["src/**/*.ts"],
    rules: forbid(
      { regex: "(^|/)(connectors|pipelines)(/|$)", message: "src imports neither connectors nor pipelines." },
      { regex: "^undue($|/)", message: "src imports neither connectors nor pipelines." },
      { regex: "^node:", message: "src touches no files, sockets or threads." },
    ),
  },
  {
    files: ["connectors/**/*.ts"],
    rules: forbid({ regex: "(^|/)pipelines(/|$)", message: "connectors do not import pipelines." }),
  },
);
