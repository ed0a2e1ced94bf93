import { existsSync, readdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { createSecureContext, type ConnectionOptions, type SecureVersion } from "node:tls";
import { UndueError } from "../../src/errors.js";
import { badSetting, isTlsOptional, type Settings } from "./settings.js";

/** How one attempt is encrypted, if it is. */
export type Encryption = ConnectionOptions | false;

/** Where Debian, Red Hat, SUSE, and Alpine or macOS keep the authorities that the system trusts. */
const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
];

function reading<T>(setting: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw badSetting(setting, `cannot be read (${(error as NodeJS.ErrnoException).code}). Check its path.`);
  }
}

function readPem(setting: string, path: string): string {
  const text = reading(setting, () => readFileSync(path, "utf8"));
  // Node takes an empty list of authorities to mean all the public ones.
  if (!text.includes("-----BEGIN ")) throw badSetting(setting, "names a file that is not PEM. Check the file.");
  return text;
}

/** The file that a setting names or else, if it exists, the one that libpq looks for in the user's folder. */
function pemOf(settings: Settings, setting: string, usualName: string): string | undefined {
  const folder =
    process.platform === "win32"
      ? join(process.env.APPDATA ?? homedir(), "postgresql")
      : join(homedir(), ".postgresql");
  const path = settings[setting] || [join(folder, usualName)].find(existsSync);
  return path && readPem(setting, path);
}

/** Found as OpenSSL finds them. On a system with no bundle, Node's own list serves. */
function systemAuthorities(): string[] | undefined {
  const { SSL_CERT_FILE, SSL_CERT_DIR = "" } = process.env;
  const bundle = SSL_CERT_FILE || SYSTEM_BUNDLES.find(existsSync);
  const hashed = SSL_CERT_DIR.split(delimiter)
    .filter(existsSync)
    .flatMap((folder) => reading("sslrootcert", () => readdirSync(folder)).map((name) => join(folder, name)))
    .filter((path) => /[0-9a-f]{8}\.\d+$/.test(path) && existsSync(path));
  const paths = bundle ? [bundle, ...hashed] : hashed;
  return paths.length > 0 ? paths.map((path) => readPem("sslrootcert", path)) : undefined;
}

function verification(settings: Settings): ConnectionOptions {
  const { sslmode, sslrootcert } = settings;
  // Given a root certificate, libpq checks it in these modes too, but then goes on in plain text, which is worse.
  if (isTlsOptional(sslmode)) return { rejectUnauthorized: false };
  const ca = sslrootcert === "system" ? systemAuthorities() : pemOf(settings, "sslrootcert", "root.crt");
  if (!ca && sslmode === "require") return { rejectUnauthorized: false };
  if (!ca && sslmode === "verify-ca")
    throw new UndueError("BAD_OPTION", "sslmode verify-ca needs a certificate. Name its file in PGSSLROOTCERT.");
  // Node reads only the first list of each text.
  const crl = pemOf(settings, "sslcrl", "root.crl")?.split(/(?=-----BEGIN X509 CRL)/);
  return {
    ca,
    crl: crl?.filter((list) => list.includes("-----BEGIN ")),
    rejectUnauthorized: true,
    ...(sslmode !== "verify-full" && { checkServerIdentity: () => undefined }),
  };
}

function tlsOptions(settings: Settings): ConnectionOptions {
  const cert = settings.sslcertmode === "disable" ? undefined : pemOf(settings, "sslcert", "postgresql.crt");
  const options = {
    ...verification(settings),
    ...(cert && { cert, key: pemOf(settings, "sslkey", "postgresql.key"), passphrase: settings.sslpassword }),
    minVersion: settings.ssl_min_protocol_version as SecureVersion | undefined,
    maxVersion: settings.ssl_max_protocol_version as SecureVersion | undefined,
  };
  try {
    return { ...options, secureContext: createSecureContext(options) };
  } catch (error) {
    throw new UndueError(
      "BAD_OPTION",
      `a TLS certificate or key for PostgreSQL cannot be used (${(error as NodeJS.ErrnoException).code}). Check sslcert, sslkey, sslpassword and sslcrl.`,
    );
  }
}

/** The ways to try each host, in order. */
export function encryptions(settings: Settings): Encryption[] {
  const { sslmode, channel_binding, sslnegotiation } = settings;
  const demand =
    channel_binding === "require" ? "channel_binding=require" : sslnegotiation === "direct" && "sslnegotiation=direct";
  if (sslmode === "disable") {
    if (demand) throw badSetting("sslmode", `is disable, but ${demand} needs TLS. Change one of them.`);
    return [false];
  }
  const tls = tlsOptions(settings);
  if (demand || !isTlsOptional(sslmode)) return [tls];
  return sslmode === "allow" ? [false, tls] : [tls, false];
}
