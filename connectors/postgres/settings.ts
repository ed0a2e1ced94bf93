import { quoted, UndueError } from "../../src/errors.js";

/** libpq's connection settings, by their names in a URL. */
export type Settings = Partial<Record<string, string>>;

/** The settings that are read here and not left to `pg`, which ignores them or gives them another meaning. */
export const VARIABLES: Record<string, string> = {
  channel_binding: "PGCHANNELBINDING",
  connect_timeout: "PGCONNECT_TIMEOUT",
  gssencmode: "PGGSSENCMODE",
  hostaddr: "PGHOSTADDR",
  load_balance_hosts: "PGLOADBALANCEHOSTS",
  require_auth: "PGREQUIREAUTH",
  requirepeer: "PGREQUIREPEER",
  requiressl: "PGREQUIRESSL",
  service: "PGSERVICE",
  ssl_max_protocol_version: "PGSSLMAXPROTOCOLVERSION",
  ssl_min_protocol_version: "PGSSLMINPROTOCOLVERSION",
  sslcert: "PGSSLCERT",
  sslcertmode: "PGSSLCERTMODE",
  sslcrl: "PGSSLCRL",
  sslcrldir: "PGSSLCRLDIR",
  sslkey: "PGSSLKEY",
  sslmode: "PGSSLMODE",
  sslnegotiation: "PGSSLNEGOTIATION",
  sslrootcert: "PGSSLROOTCERT",
  sslsni: "PGSSLSNI",
  target_session_attrs: "PGTARGETSESSIONATTRS",
};

const TLS_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

/** The values that can be honoured. Others are refused, even where libpq takes them. */
const CHOICES: Record<string, string[]> = {
  channel_binding: ["disable", "prefer", "require"],
  gssencmode: ["disable", "prefer"],
  load_balance_hosts: ["disable", "random"],
  requiressl: ["0", "1"],
  ssl_max_protocol_version: TLS_VERSIONS,
  ssl_min_protocol_version: TLS_VERSIONS,
  sslcertmode: ["disable", "allow"],
  sslmode: ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"],
  sslnegotiation: ["postgres", "direct"],
  sslsni: ["1"],
  target_session_attrs: ["any", "read-write", "read-only", "primary", "standby", "prefer-standby"],
};

/** The settings that cannot be honoured at all, each with its remedy. */
const UNSUPPORTED = {
  hostaddr: "Remove it, and give the address as the host.",
  requirepeer: "Remove it, and connect by TCP with sslmode=verify-full.",
  service: "Remove it, and put the service's settings in the URL.",
  sslcrldir: "Remove it, and join the lists in one file for sslcrl.",
};

/** Other programs' parameters are let through, but not one that looks like a misspelt demand for security. */
const ABOUT_SECURITY = /ssl|tls|channel.?binding|require/i;
const WITHOUT_VARIABLE = ["ssl", "sslpassword", "sslcompression"];

export const badSetting = (name: string, problem: string): UndueError =>
  new UndueError("BAD_OPTION", `PostgreSQL's ${name}${name in VARIABLES ? ` (${VARIABLES[name]})` : ""} ${problem}`);

export const isTlsOptional = (sslmode = "prefer"): boolean => ["disable", "allow", "prefer"].includes(sslmode);

function sslMode(settings: Settings, inUrl: Settings): string {
  const { sslmode, sslrootcert, ssl, requiressl } = settings;
  if (sslmode === undefined) {
    if (sslrootcert === "system" || ssl !== undefined) return "verify-full";
    return requiressl === "1" ? "require" : "prefer";
  }
  // The URL's older ways to demand TLS outrank the environment.
  const isDemanded = ssl === "true" || ssl === "1" || inUrl.requiressl === "1";
  return isDemanded && inUrl.sslmode === undefined && isTlsOptional(sslmode) ? "require" : sslmode;
}

/** The URL's parameters, then the PG* variables. As in libpq, the last of a repeated parameter counts. */
export function readSettings(parameters: URLSearchParams): Settings {
  const inUrl: Settings = Object.fromEntries(parameters);
  const settings = { ...inUrl };
  for (const [name, variable] of Object.entries(VARIABLES)) settings[name] ??= process.env[variable] || undefined;
  for (const name of Object.keys(inUrl))
    if (ABOUT_SECURITY.test(name) && !(name in VARIABLES) && !WITHOUT_VARIABLE.includes(name))
      throw badSetting(`setting ${quoted(name)}`, "is not supported. Check its spelling, or remove it.");
  for (const [name, remedy] of Object.entries(UNSUPPORTED))
    if (settings[name]) throw badSetting(name, `is not supported. ${remedy}`);
  for (const [name, choices] of Object.entries(CHOICES)) {
    const value = settings[name];
    if (value !== undefined && !choices.includes(value))
      throw badSetting(name, `must be one of ${choices.join(", ")}. No other value is supported.`);
  }
  settings.sslmode = sslMode(settings, inUrl);
  if (settings.sslrootcert === "system" && settings.sslmode !== "verify-full")
    throw badSetting("sslmode", "is too weak for sslrootcert=system. Use verify-full.");
  return settings;
}
