import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { createServer } from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { redisAddress } from "../../../pipelines/queue/address.js";
import { Link } from "../../../pipelines/queue/link.js";
import { certificates } from "../../support/certificates.js";
import { undue } from "../../support/index.js";
import { startRedis } from "../../support/redis-server.js";
import { describeWithRedis } from "../../support/redis.js";

const { authority, server } = certificates();

test("rediss:// sends a host's name, but not an address, and checks the certificate", async () => {
  const names: string[] = [];
  const listener = createServer({
    cert: readFileSync(server.cert),
    key: readFileSync(server.key),
    SNICallback: (name, done) => (names.push(name), done(null)),
  }).listen(0, "127.0.0.1");
  await once(listener, "listening");
  onTestFinished(() => void listener.close());
  for (const host of ["localhost", "127.0.0.1"]) {
    const link = new Link(redisAddress(`rediss://${host}:${(listener.address() as AddressInfo).port}`), 30);
    await expect(link.open()).rejects.toThrow("certificate");
  }
  expect(names).toEqual(["localhost"]);
});

describeWithRedis("a Redis that speaks only TLS", () => {
  test("takes a worker that trusts its authority", async () => {
    const { url, stop } = await startRedis(server);
    onTestFinished(stop);
    vi.stubEnv("NODE_EXTRA_CA_CERTS", authority.cert);
    onTestFinished(() => void vi.unstubAllEnvs());
    const ended = undue(["worker", "--queue", url.replace("127.0.0.1", "localhost"), "--threads", "1"]);
    onTestFinished(async () => void (ended.child.kill("SIGKILL"), await ended));
    const [first] = await once(ended.child.stderr, "data");
    expect(String(first)).toContain("is ready");
  });
});
