import type { IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { AwsV4Signer } from "aws4fetch";
import { UndueError } from "../../../../src/errors.js";
import { hasBody, type RemoteFile } from "../download.js";
import { get, refusal, retrying, type RequestHeaders, type Transfer } from "../request.js";
import { badSetting, REGION, type Account } from "./account.js";
import { KeyRing } from "./key-ring.js";
import type { Keys } from "./providers.js";

interface Listing {
  ListBucketResult?: {
    Contents?: { Key: string; ETag?: string }[];
    IsTruncated?: string;
    NextContinuationToken?: string;
    EncodingType?: string;
  };
}

/** A response, and the code of its error if it is one. */
interface Answer {
  response: IncomingMessage;
  code?: string;
}

const isExpired = ({ code }: Answer): boolean => code === "ExpiredToken" || code === "TokenRefreshRequired";

/** The URL under which a bucket's keys lie, with no slash at its end. */
export function bucketUrl(bucket: string, region: string, endpoint: string | undefined): string {
  if (endpoint) {
    if (!/^https?:\/\//i.test(endpoint) || !URL.canParse(endpoint))
      throw badSetting(
        "AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 or the profile's endpoint_url is not a URL. Write it as https://host:port.",
      );
    const { origin, pathname } = new URL(endpoint);
    return `${origin}${pathname.replace(/\/+$/, "")}/${bucket}`;
  }
  const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  // Amazon's certificate covers one label before the host, so a name with a dot goes in the path.
  return /^[a-z\d-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}

/** An S3-compatible bucket. */
export class Bucket {
  private readonly ring?: KeyRing;
  private region: string;

  /** The ETag that each listed key had. */
  readonly listedVersions = new Map<string, string>();

  constructor(
    private readonly name: string,
    private readonly account: Account,
    private readonly transfer: Transfer,
  ) {
    this.region = account.region;
    this.ring = account.source && new KeyRing(account.source, account.region, transfer);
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

  private async request(path: string, headers: RequestHeaders, origin: string): Promise<IncomingMessage> {
    const { ring } = this;
    const ask = (keys?: Keys): Promise<Answer> => this.ask(path, headers, keys);
    if (!ring) return this.accepted(await ask(this.account.keys), origin);
    try {
      const keys = await ring.keys();
      const answer = await ask(keys);
      return this.accepted(isExpired(answer) ? await ask(await ring.keys(keys)) : answer, origin);
    } catch (error) {
      if (!(error instanceof UndueError) || error.code === "INPUT_NOT_FOUND" || this.transfer.signal.aborted)
        throw error;
      // A public bucket stays readable on a machine whose profile or role is stale, or meant for something else.
      const open = await ask().catch(() => undefined);
      if (open && (hasBody(open.response) || open.code === "NoSuchKey")) return this.accepted(open, origin);
      throw error;
    }
  }

  private async ask(path: string, headers: RequestHeaders, keys?: Keys, moved = false): Promise<Answer> {
    const { region } = this;
    const url = new URL(bucketUrl(this.name, region, this.account.endpoint) + path);
    const signed = keys && (await new AwsV4Signer({ ...keys, url: url.href, service: "s3", region }).sign());
    const response = await get(url, { ...headers, ...Object.fromEntries(signed?.headers ?? []) }, this.transfer);
    if (hasBody(response)) return { response };
    const home = response.headers["x-amz-bucket-region"];
    if (!moved && typeof home === "string" && home !== region && REGION.test(home)) {
      response.destroy();
      this.region = home;
      return this.ask(path, headers, keys, true);
    }
    return { response, code: /<Code>(\w{1,60})<\/Code>/.exec(await text(response))?.[1] };
  }

  private accepted(answer: Answer, origin: string): IncomingMessage {
    const { response, code } = answer;
    if (hasBody(response)) return response;
    if (code === "RequestTimeout") throw new Error(code);
    const holder = this.account.source?.name ?? (this.account.keys && "the AWS_* variables");
    if (holder && isExpired(answer)) {
      const problem = `the session token from ${holder} has expired. Renew it, then run again.`;
      const message = `${origin} was refused (HTTP ${response.statusCode}, ${code}): ${problem}`;
      throw new UndueError("UNREADABLE_INPUT", message, { file: origin });
    }
    const remedy = holder
      ? `Check the keys from ${holder}, and what they may read.`
      : "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or on EC2 UNDUE_AWS_INSTANCE_ROLE=true.";
    throw refusal(response, origin, remedy, code);
  }
}

/** Escapes all but the unreserved characters, as the signature does. */
function encoded(part: string): string {
  return encodeURIComponent(part).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
