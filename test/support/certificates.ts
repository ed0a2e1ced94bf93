import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** Fresh certificates for the tests of one file. The server's is for `localhost` only. Call it at the top level. */
export function certificates() {
  const folder = mkdtempSync(join(tmpdir(), "certificates-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const config = join(folder, "openssl.cnf");
  const index = join(folder, "index");
  writeFileSync(config, `[req]\ndistinguished_name = name\n[name]\n[ca]\ndefault_ca = own\n[own]\ndatabase = index\n`);
  function make(name: string, extension: string, issuer?: { cert: string; key: string }) {
    const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
    const request = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256".split(" ");
    const signing = issuer ? ["-CA", issuer.cert, "-CAkey", issuer.key] : [];
    const fields = ["-config", config, "-subj", `/CN=${name}`, "-addext", extension];
    execFileSync("openssl", [...request, ...fields, ...signing, "-out", cert, "-keyout", key], { stdio: "pipe" });
    return { cert, key };
  }
  const authority = make("authority", "basicConstraints=CA:TRUE");
  /** The path of a list in which the authority revokes these certificates. */
  function revocations(name: string, ...certs: string[]) {
    const signing = ["ca", "-config", config, "-md", "sha256", "-cert", authority.cert, "-keyfile", authority.key];
    const run = (...args: string[]) => execFileSync("openssl", [...signing, ...args], { cwd: folder, stdio: "pipe" });
    writeFileSync(index, "");
    for (const cert of certs) run("-revoke", cert);
    run("-gencrl", "-crldays", "2", "-out", name);
    return join(folder, name);
  }
  return {
    revocations,
    folder,
    authority,
    stranger: make("stranger", "basicConstraints=CA:TRUE"),
    server: make("server", "subjectAltName=DNS:localhost", authority),
    client: make("by_certificate", "basicConstraints=CA:FALSE", authority),
  };
}
