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

/** Without this flag V8 reserves 10 GB of addresses for WebAssembly on each thread, which `ulimit -v` may not allow. */
const CHECK_BOUNDS = "--disable-wasm-trap-handler";

function needsBoundsChecks() {
  if (process.platform !== "linux" || !process.allowedNodeEnvironmentFlags.has(CHECK_BOUNDS)) return false;
  if (`${process.execArgv} ${process.env.NODE_OPTIONS}`.includes(CHECK_BOUNDS) || !existsSync("/proc/self/limits"))
    return false;
  return /^Max address space +\d/m.test(readFileSync("/proc/self/limits", "utf8"));
}

function startAgain() {
  const args = [CHECK_BOUNDS, ...process.execArgv, ...process.argv.slice(1)];
  // The C library would also reserve addresses for a heap on each thread.
  const env = { MALLOC_ARENA_MAX: "2", ...process.env };
  const child = require("node:child_process").spawn(process.execPath, args, { stdio: "inherit", env });
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => child.kill(name));
  child.on("exit", (code, signal) => (process.exitCode = code ?? 128 + require("node:os").constants.signals[signal]));
}

/** Runs the command. Node would end a crash with exit code 1, which here means that flags were found. */
function launchCommand(bundle) {
  process.on("uncaughtException", (error) => {
    console.error(process.env.UNDUE_DEBUG ? error : `undue: ${error?.message ?? error} [RUN_FAILED]`);
    process.exit(3);
  });
  return needsBoundsChecks() ? startAgain() : launch(bundle);
}

module.exports = { cacheOf, compile, launch, launchCommand };
