import { BlockList, isIP } from "node:net";
import { UndueError } from "../../src/errors.js";

export const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, "");
export const portOf = ({ port, protocol }: URL): number => Number(port || (protocol === "https:" ? 443 : 80));

/** A proxy would take these for itself. */
const LOOPBACK = ["127.0.0.0/8", "::1"];

/** The first of these variables that is set, in lower case or else in upper case. */
function firstSet(...names: string[]): { name: string; value: string } | undefined {
  return names
    .flatMap((name) => [name, name.toUpperCase()])
    .map((name) => ({ name, value: process.env[name]?.trim() ?? "" }))
    .find(({ value }) => value);
}

function isInRange(address: string, range: string): boolean {
  const [start, bits] = range.split("/");
  const version = isIP(address);
  const width = version === 4 ? 32 : 128;
  if (isIP(start) !== version || !/^\d+$/.test(bits ?? "0") || Number(bits) > width) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  list.addSubnet(start, Number(bits ?? width), family);
  return list.check(address, family);
}

/** An entry of NO_PROXY is `*`, a domain with its subdomains, an address or a CIDR range, and may end in a port. */
function isCovered(host: string, port: number, entry: string): boolean {
  const [, name = entry, onlyPort] = /^\[(.*)\](?::(\d+))?$/.exec(entry) ?? /^([^:]*):(\d+)$/.exec(entry) ?? [];
  if (onlyPort && Number(onlyPort) !== port) return false;
  if (name === "*") return true;
  if (isIP(host)) return isInRange(host, name);
  return `.${host}`.endsWith(`.${name.replace(/^\*?\.|\.$/g, "")}`);
}

/** The proxy that the environment names for a URL, if any. */
export function proxyFor(url: URL): URL | undefined {
  const setting = firstSet(url.protocol === "https:" ? "https_proxy" : "http_proxy", "all_proxy");
  if (!setting) return undefined;
  const host = hostOf(url).replace(/\.$/, "");
  const exempt = [
    ...LOOPBACK,
    ...(firstSet("no_proxy")
      ?.value.toLowerCase()
      .match(/[^\s,]+/g) ?? []),
  ];
  if (host === "localhost" || exempt.some((entry) => isCovered(host, portOf(url), entry))) return undefined;
  const address = setting.value.includes("://") ? setting.value : `http://${setting.value}`;
  // An unescaped / ? or # in a password makes its start parse as a port, and leaves the @ after it.
  if (/^https?:\/\/[^/?#]+([/?#][^@]*)?$/i.test(address) && URL.canParse(address)) return new URL(address);
  throw new UndueError(
    "BAD_OPTION",
    `${setting.name} is not the URL of an HTTP or HTTPS proxy (SOCKS is not supported). ` +
      `Write it as http://host:port and escape any password, or add ${host} to NO_PROXY.`,
  );
}

/** The proxy failed, not the server behind it. The message holds no password. */
export class ProxyFailure extends Error {
  /** Whether another try would meet the same answer. */
  readonly isFinal: boolean;
  readonly remedy = "Check HTTPS_PROXY, HTTP_PROXY and NO_PROXY.";

  /** `cause` is the proxy's status, or the code of a failed connection. */
  constructor(proxy: URL, cause: number | string) {
    super(`the proxy at ${proxy.host} gave ${typeof cause === "number" ? `HTTP ${cause}` : cause}`);
    this.isFinal = typeof cause === "number" && cause < 500 && cause !== 408 && cause !== 429;
  }
}
