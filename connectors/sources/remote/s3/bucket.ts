import type { IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { AwsV4Signer } from "aws4fetch";
import { UndueError } from "../../../../src/errors.js";
import { hasBody, type RemoteFile } from "../download.js";
import { credential } from "../http.js";
import { get, refusal, retrying, type RequestHeaders, type Transfer } from "../request.js";

interface Listing {
  ListBucketResult?: {
    Contents?: { Key: string; ETag?: string }[];
    IsTruncated?: string;
    NextContinuationToken?: string;
    EncodingType?: string;
  };
}

const REGION = /^[\w-]+$/;
const badSetting = (message: string): UndueError => new UndueError("BAD_OPTION", message);

function keysOf(): { accessKeyId: string; secretAccessKey: string; sessionToken?: string } | undefined {
  const [accessKeyId, secretAccessKey] = [credential("AWS_ACCESS_KEY_ID"), credential("AWS_SECRET_ACCESS_KEY")];
  if (accessKeyId && secretAccessKey)
    return { accessKeyId, secretAccessKey, sessionToken: credential("AWS_SESSION_TOKEN") };
  if (accessKeyId ?? secretAccessKey)
    throw badSetting("only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set. Set both, or neither.");
  return undefined;
}

/** The URL under which a bucket's keys lie, with no slash at its end. */
export function bucketUrl(bucket: string, region: string, endpoint: string | undefined): string {
  if (endpoint) {
    if (!/^https?:\/\//i.test(endpoint) || !URL.canParse(endpoint))
      throw badSetting("AWS_ENDPOINT_URL or AWS_ENDPOINT_URL_S3 is not a URL. Write it as https://host:port.");
    const { origin, pathname } = new URL(endpoint);
    return `${origin}${pathname.replace(/\/+$/, "")}/${bucket}`;
  }
  const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  // Amazon's certificate covers one label before the host, so a name with a dot goes in the path.
  return /^[a-z\d-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}

/** An S3-compatible bucket. Its settings come from the environment alone. */
export class Bucket {
  private readonly keys = keysOf();
  private readonly endpoint = credential("AWS_ENDPOINT_URL_S3") ?? credential("AWS_ENDPOINT_URL");
  private region = credential("AWS_REGION") ?? credential("AWS_DEFAULT_REGION") ?? "us-east-1";

  /** The ETag that each listed key had. */
  readonly listedVersions = new Map<string, string>();

  constructor(
    private readonly name: string,
    private readonly transfer: Transfer,
  ) {
    if (!REGION.test(this.region)) throw badSetting("AWS_REGION is not a region. Write it as eu-west-1 is written.");
  }

  file(key: string): RemoteFile {
    const origin = `s3://${this.name}/${key}`;
    // A URL resolves such parts, and would name another object.
    if (/(^|\/)\.\.?(\/|$)/.test(key)) throw badSetting(`${origin} has . or .. as a folder. Give the plain key.`);
    const path = `/${key.split("/").map(encoded).join("/")}`;
    return { origin, request: (headers) => this.request(path, headers, origin) };
  }

  /** Every key that starts with `prefix`. */
  async list(prefix: string): Promise<string[]> {
    const { XMLParser } = await import("fast-xml-parser");
    const parser = new XMLParser({ parseTagValue: false, trimValues: false, isArray: (tag) => tag === "Contents" });
    const origin = `s3://${this.name}/${prefix}`;
    const keys: string[] = [];
    let token: string | undefined;
    do {
      const next = token ? `&continuation-token=${encoded(token)}` : "";
      const path = `/?list-type=2&encoding-type=url&prefix=${encoded(prefix)}${next}`;
      const page = await retrying(origin, this.transfer, async () => {
        const { ListBucketResult: result } = parser.parse(
          await text(await this.request(path, {}, origin)),
          true,
        ) as Listing;
        if (!result || (result.IsTruncated === "true" && [undefined, "", token].includes(result.NextContinuationToken)))
          throw new Error("the listing is incomplete");
        return result;
      });
      for (const { Key, ETag } of page.Contents ?? []) {
        const key = page.EncodingType === "url" ? decodeURIComponent(Key.replaceAll("+", " ")) : Key;
        keys.push(key);
        if (ETag) this.listedVersions.set(key, ETag);
      }
      token = page.IsTruncated === "true" ? page.NextContinuationToken : undefined;
    } while (token);
    return keys;
  }

  private async request(
    path: string,
    headers: RequestHeaders,
    origin: string,
    moved = false,
  ): Promise<IncomingMessage> {
    const { region, keys } = this;
    const url = new URL(bucketUrl(this.name, region, this.endpoint) + path);
    const signed = keys && (await new AwsV4Signer({ ...keys, url: url.href, service: "s3", region }).sign());
    const response = await get(url, { ...headers, ...Object.fromEntries(signed?.headers ?? []) }, this.transfer);
    if (hasBody(response)) return response;
    const home = response.headers["x-amz-bucket-region"];
    if (!moved && typeof home === "string" && home !== region && REGION.test(home)) {
      response.destroy();
      this.region = home;
      return this.request(path, headers, origin, true);
    }
    const code = /<Code>(\w{1,60})<\/Code>/.exec(await text(response))?.[1];
    if (code === "RequestTimeout") throw new Error(code);
    const remedy = keys
      ? "Check the keys in the AWS_* variables, and what they may read."
      : "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.";
    throw refusal(response, origin, remedy, code);
  }
}

/** Escapes all but the unreserved characters, as the signature does. */
function encoded(part: string): string {
  return encodeURIComponent(part).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
