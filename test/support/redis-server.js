// Plain JavaScript, so that the benchmark can use it too.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { tmpdir } from "node:os";

export const PASSWORD = "s3cret/of the queue";

export const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Starts a Redis on loopback that keeps nothing on disk. Given the paths `{ cert, key }`, it speaks only TLS. */
export async function startRedis(tls) {
  if (!hasRedis) throw new Error("redis-server is not on PATH. Install it, as .ci/run does.");
  const port = await freePort();
  const settings = { bind: "127.0.0.1", port, save: "", dir: tmpdir(), requirepass: PASSWORD };
  if (tls) {
    const files = { "tls-cert-file": tls.cert, "tls-key-file": tls.key };
    Object.assign(settings, { port: 0, "tls-port": port, "tls-auth-clients": "no", ...files });
  }
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const server = spawn("redis-server", args, { stdio: ["ignore", "pipe", "inherit"] });
  const ended = once(server, "exit");
  let log = "";
  await new Promise((resolve, reject) => {
    server.stdout.on("data", (text) => (log += text).includes("Ready to accept connections") && resolve());
    ended.then(() => reject(new Error(`redis-server did not start:\n${log}`)), reject);
  });
  const stop = async () => void (server.kill("SIGKILL"), await ended);
  return {
    url: `${tls ? "rediss" : "redis"}://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`,
    port,
    server,
    stop,
  };
}
