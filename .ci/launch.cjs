// Runs a bundle from the bytecode that the build left beside it. Under another Node there is none, and it is compiled.
const { existsSync, readFileSync } = require("node:fs");
const { createRequire } = require("node:module");
const { Script } = require("node:vm");

const cacheOf = (bundle) => `${bundle}.${process.version}-${process.platform}-${process.arch}.cache`;

function compile(bundle) {
  const cachedData = existsSync(cacheOf(bundle)) ? readFileSync(cacheOf(bundle)) : undefined;
  return new Script(readFileSync(bundle, "utf8"), { filename: bundle, cachedData });
}

function launch(bundle) {
  const loaded = { exports: {} };
  compile(bundle).runInThisContext()(loaded, createRequire(bundle), bundle);
  return loaded.exports;
}

module.exports = { cacheOf, compile, launch };
