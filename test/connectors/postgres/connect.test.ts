// What each setting should do is taken from libpq's manual, under "Parameter Key Words" and "SSL Support".
import { once } from "node:events";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { to as copyTo } from "pg-copy-streams";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { parseAddress } from "../../../connectors/postgres/address.js";
import { connect } from "../../../connectors/postgres/connect.js";
import { certificates } from "../../support/certificates.js";
import { scratch, undue } from "../../support/index.js";
import { PASSWORD, postgres } from "../../support/postgres.js";

const { folder, authority, stranger, server, client, revocations } = certificates();
const RULES = `
hostnossl all plain_only 127.0.0.1/32 scram-sha-256
hostssl all tls_only 127.0.0.1/32 scram-sha-256
host all trusted 127.0.0.1/32 trust
host all clear_text 127.0.0.1/32 password
hostssl all by_certificate 127.0.0.1/32 cert
host all tester 127.0.0.1/32 scram-sha-256
`;
const { url, port, sql } = await postgres({
  files: {
    "pg_hba.conf": RULES,
    "server.crt": readFileSync(server.cert),
    "server.key": readFileSync(server.key),
    "root.crt": readFileSync(authority.cert),
  },
  settings: { ssl: "on", ssl_ca_file: "root.crt" },
});
for (const user of ["plain_only", "tls_only", "trusted", "clear_text", "by_certificate"])
  await sql(`CREATE ROLE ${user} LOGIN PASSWORD '${PASSWORD}'`);
const EMPTY = join(folder, "empty");
writeFileSync(EMPTY, "");
const FILES = { OURS: authority.cert, OTHER: stranger.cert, CERT: client.cert, KEY: client.key, EMPTY };

beforeEach(() => void vi.stubEnv("HOME", folder));
afterEach(() => void vi.unstubAllEnvs());

function open(query: string, hosts = `localhost:${port}`, signal = new AbortController().signal) {
  const filled = query.replace(/OURS|OTHER|CERT|KEY|EMPTY/g, (name) => FILES[name as keyof typeof FILES]);
  return connect(parseAddress(`postgres://tester:${PASSWORD}@${hosts}/postgres?${filled}`), signal);
}

/** The server's own word on it. */
async function isEncrypted(query: string, hosts?: string) {
  const connection = await open(query, hosts);
  const { rows } = await connection.client.query("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
  connection.close();
  return rows[0].ssl;
}

/** A host that hangs up with a reset, or says nothing. */
async function brokenHost(how: "reset" | "silent") {
  const host = createServer((socket) => {
    socket.on("error", () => undefined).on("data", () => how === "reset" && socket.resetAndDestroy());
  }).listen(0, "127.0.0.1");
  await once(host, "listening");
  onTestFinished(() => void host.close());
  return `127.0.0.1:${(host.address() as AddressInfo).port}`;
}

test.each([
  ["", true],
  ["sslmode=disable", false],
  ["sslmode=prefer&user=plain_only", false],
  ["sslmode=allow", false],
  ["sslmode=allow&user=tls_only", true],
  ["sslmode=disable&sslmode=require", true],
  ["sslmode=verify-full&sslrootcert=OURS", true],
  ["sslmode=verify-ca&sslrootcert=OURS&host=127.0.0.1", true],
  ["sslmode=verify-full&sslrootcert=OURS&user=by_certificate&sslcert=CERT&sslkey=KEY", true],
  ["sslmode=require&channel_binding=require", true],
  ["sslmode=allow&channel_binding=require", true],
  ["channel_binding=prefer&user=plain_only", false],
  ["require_auth=scram-sha-256&ssl_min_protocol_version=TLSv1.3", true],
  ["require_auth=!password,!md5&user=trusted", true],
  ["gssencmode=disable&target_session_attrs=prefer-standby&load_balance_hosts=random", true],
])("?%s connects (encrypted: %s)", async (query, expected) => {
  expect(await isEncrypted(query)).toBe(expected);
});

test.each([
  ["sslmode=require&user=plain_only", "pg_hba.conf"],
  ["requiressl=1&user=plain_only", "pg_hba.conf"],
  ["channel_binding=require&user=plain_only", "pg_hba.conf"],
  ["user=tls_only&password=wrong", "password authentication failed"],
  ["sslmode=require&sslrootcert=OTHER", "certificate"],
  ["sslmode=verify-full", "certificate"],
  ["sslmode=verify-full&sslrootcert=OURS&host=127.0.0.1", "does not match"],
  ["sslmode=verify-ca&sslrootcert=EMPTY", "not PEM"],
  ["sslmode=require&sslrootcert=system", "too weak"],
  ["user=by_certificate&sslcert=CERT&sslkey=KEY&sslcertmode=disable", "client certificate"],
  ["channel_binding=require&user=trusted", "(none) is not bound"],
  ["channel_binding=require&user=clear_text", "(password) is not bound"],
  ["channel_binding=require&sslmode=disable", "needs TLS"],
  ["require_auth=scram-sha-256&user=trusted", "require_auth"],
  ["require_auth=!password&user=clear_text", "require_auth"],
  ["require_auth=md5,!password", "must list"],
  ["target_session_attrs=standby", "target_session_attrs"],
  ["port=1,2", "2 ports for 1 hosts"],
  ...["gssencmode=require", "channel_binding=yes", "sslMode=require", "service=a", "requirepeer=a", "sslcrldir=a"].map(
    (query) => [query, query.split("=")[0]],
  ),
])("?%s is refused", async (query, cause) => {
  await expect(open(query)).rejects.toThrow(cause);
});

test("the variables count, but less than the URL", async () => {
  vi.stubEnv("PGSSLMODE", "disable");
  expect(await isEncrypted("")).toBe(false);
  expect(await isEncrypted("ssl=true")).toBe(true);
  vi.stubEnv("PGCHANNELBINDING", "require");
  await expect(open("sslmode=require&user=trusted")).rejects.toThrow("PGCHANNELBINDING");
});

test("sslrootcert=system trusts the system's authorities, and checks the name", async () => {
  await expect(open("sslrootcert=system")).rejects.toThrow("certificate");
  vi.stubEnv("SSL_CERT_FILE", authority.cert);
  expect(await isEncrypted("sslrootcert=system")).toBe(true);
  await expect(open("sslrootcert=system&host=127.0.0.1")).rejects.toThrow("does not match");
});

test("a revoked certificate is refused", async () => {
  const query = "sslmode=verify-full&sslrootcert=OURS";
  vi.stubEnv("PGSSLCRL", revocations("none.crl"));
  expect(await isEncrypted(query)).toBe(true);
  vi.stubEnv("PGSSLCRL", revocations("server.crl", server.cert));
  await expect(open(query)).rejects.toThrow("revoked");
});

test.skipIf(process.platform === "win32")("the user's own root certificate is used", async () => {
  const home = scratch();
  mkdirSync(join(home, ".postgresql"));
  copyFileSync(stranger.cert, join(home, ".postgresql/root.crt"));
  vi.stubEnv("HOME", home);
  await expect(open("sslmode=require")).rejects.toThrow("certificate");
});

test("hosts are tried in turn, but not after a refused login", async () => {
  const hosts = `${await brokenHost("reset")},${await brokenHost("silent")},localhost:${port}`;
  expect(await isEncrypted("connect_timeout=2&target_session_attrs=read-write", hosts)).toBe(true);
  // The certificate is not for the first name.
  const both = `127.0.0.1:${port},localhost:${port}`;
  await expect(open("sslmode=verify-full&sslrootcert=OURS", both)).rejects.toThrow("does not match");
  expect(parseAddress("postgres://a:b@[::1]:1,c/d").hosts).toEqual([
    { host: "::1", port: "1" },
    { host: "c", port: "" },
  ]);
  expect(() => parseAddress("postgres://user:12,secret?a=b@host/d")).toThrow("malformed");
});

const sleepers = async () => (await sql("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).length;
const PATIENT = { timeout: 30_000 };

test.each(["sslmode=disable", "sslmode=verify-full&sslrootcert=OURS"])("?%s cancels a silent COPY", async (query) => {
  const controller = new AbortController();
  const connection = await open(query, undefined, controller.signal);
  connection.client.query(copyTo("COPY (SELECT pg_sleep(600)) TO STDOUT")).on("error", () => undefined);
  await expect.poll(sleepers, PATIENT).toBe(1);
  controller.abort();
  await expect.poll(sleepers, PATIENT).toBe(0);
});

test.runIf(process.platform === "linux").each(["SIGINT", "SIGKILL"] as const)("%s leaves no COPY", async (signal) => {
  const query = "SELECT i AS g, sin(i) AS y FROM generate_series(1, 9) i, pg_sleep(600)";
  const ended = undue(["check", url, "--query", query, "--formula", "y ~ 1", "--cluster", "g"]);
  onTestFinished(() => void ended.child.kill("SIGKILL"));
  await expect.poll(sleepers, PATIENT).toBe(1);
  ended.child.kill(signal);
  await ended;
  await expect.poll(sleepers, PATIENT).toBe(0);
});
