import { UndueError } from "../../../../src/errors.js";
import { credential } from "../http.js";
import {
  containerProvider,
  instanceProvider,
  profileProvider,
  webIdentityProvider,
  type Keys,
  type Provider,
} from "./providers.js";

export interface KeySource {
  /** For messages. */
  name: string;
  provider: Provider;
}

/** Where a bucket is sought, and as whom. With neither `keys` nor a `source`, requests are anonymous. */
export interface Account {
  region: string;
  endpoint?: string;
  keys?: Keys;
  source?: KeySource;
}

type Profiles = Record<string, Record<string, string | undefined> | undefined>;

export const REGION = /^[\w-]+$/;
export const badSetting = (message: string): UndueError => new UndueError("BAD_OPTION", message);

/** A profile with none of these holds settings only. */
const KEY_SETTINGS = /^(aws_access_key_id|role_arn|credential_process|sso_\w+|login_session)$/;

function keysOf(): Keys | undefined {
  const [accessKeyId, secretAccessKey] = [credential("AWS_ACCESS_KEY_ID"), credential("AWS_SECRET_ACCESS_KEY")];
  if (accessKeyId && secretAccessKey)
    return { accessKeyId, secretAccessKey, sessionToken: credential("AWS_SESSION_TOKEN") };
  if (accessKeyId ?? secretAccessKey)
    throw badSetting("only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set. Set both, or neither.");
  return undefined;
}

function wantsInstanceRole(): boolean {
  const wish = credential("UNDUE_AWS_INSTANCE_ROLE") ?? "false";
  if (/^(false|0)$/i.test(wish)) return false;
  if (!/^(true|1)$/i.test(wish)) throw badSetting("UNDUE_AWS_INSTANCE_ROLE is neither true nor false. Set it to one.");
  if (/^false$/i.test(credential("AWS_EC2_METADATA_DISABLED") ?? "false")) return true;
  throw badSetting("UNDUE_AWS_INSTANCE_ROLE asks for what AWS_EC2_METADATA_DISABLED forbids. Unset one of them.");
}

/** Whether a profile, or one that it takes its keys from, names the metadata service. */
function leadsToInstance(profiles: Profiles, start: string): boolean {
  const chain = new Set([start]);
  for (const name of chain) chain.add(profiles[name]?.source_profile ?? name);
  return [...chain].some((name) => profiles[name]?.credential_source === "Ec2InstanceMetadata");
}

/** The first source that is set up, in the order of AWS's SDK. One that fails does not give way to another identity. */
function sourceOf(profiles: Profiles, named: string | undefined): KeySource | undefined {
  const profile = named ?? "default";
  const name = `the AWS profile "${profile}"`;
  const refused = (message: string): KeySource => ({ name, provider: () => Promise.reject(badSetting(message)) });
  if (named && !profiles[named])
    return refused(`${name} is not in AWS's config or credentials file. Check AWS_PROFILE.`);
  if (leadsToInstance(profiles, profile) && !wantsInstanceRole())
    return refused(`${name} needs the instance's metadata service. Set UNDUE_AWS_INSTANCE_ROLE=true to allow that.`);
  if (Object.keys(profiles[profile] ?? {}).some((setting) => KEY_SETTINGS.test(setting)))
    return { name, provider: profileProvider(profile) };
  const { env } = process;
  if (env.AWS_WEB_IDENTITY_TOKEN_FILE)
    return { name: "the web identity in AWS_WEB_IDENTITY_TOKEN_FILE and AWS_ROLE_ARN", provider: webIdentityProvider };
  if (env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI)
    return { name: "the container's role", provider: containerProvider };
  return wantsInstanceRole() ? { name: "the instance's role", provider: instanceProvider } : undefined;
}

/** The account that the environment names. With keys in the variables, no file is read and nothing of AWS's loads. */
export async function findAccount(): Promise<Account> {
  const keys = keysOf();
  const named = credential("AWS_PROFILE");
  const profiles: Profiles = keys ? {} : await readProfiles();
  const profile = profiles[named ?? "default"] ?? {};
  const region = credential("AWS_REGION") ?? credential("AWS_DEFAULT_REGION") ?? profile.region ?? "us-east-1";
  if (!REGION.test(region))
    throw badSetting("AWS_REGION, or the profile's region, is not a region. Write it as eu-west-1 is written.");
  const endpoint =
    credential("AWS_ENDPOINT_URL_S3") ??
    credential("AWS_ENDPOINT_URL") ??
    profiles[`services.${profile.services}`]?.["s3.endpoint_url"] ??
    profile.endpoint_url;
  return { region, endpoint, keys, source: keys ? undefined : sourceOf(profiles, named) };
}

async function readProfiles(): Promise<Profiles> {
  const { parseKnownFiles } = await import("@smithy/core/config");
  // The files may change between the runs of one process.
  return parseKnownFiles({ ignoreCache: true });
}
