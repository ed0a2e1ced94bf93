// The mocks answer in the forms that AWS documents for STS, container credentials and IMDSv2.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { isolate, setEnv } from "../../../support/network.js";
import { failure } from "../../helpers.js";
import { fetched, send, serve } from "./server.js";

const ROLE = "arn:aws:iam::123456789012:role/reader";
const STATIC = "aws_access_key_id = filed\naws_secret_access_key = hunter2\n";

/** One server for S3 and for every source of keys. S3 answers with the id of the key that signed. */
async function cloud({ config = "", lifetime = 3600, expired = /^$/, open = false, stsError = "" } = {}) {
  const home = isolate();
  const calls: string[] = [];
  const keys = (source: string) => ({
    AccessKeyId: `${source}${calls.push(source)}`,
    SecretAccessKey: "hunter2",
    Token: "hunter2",
    Expiration: new Date(Date.now() + 1000 * lifetime).toISOString(),
  });
  const { url, requests } = await serve(async (request, response) => {
    const { pathname } = new URL(request.url!, url);
    const signer = /Credential=(\w+)/.exec(request.headers.authorization ?? "")?.[1];
    if (pathname === "/container")
      return request.headers.authorization === "pod"
        ? response.end(JSON.stringify(keys("container")))
        : response.writeHead(401).end();
    if (pathname.startsWith("/latest/"))
      return response.end(pathname.endsWith("/reader") ? JSON.stringify(keys("instance")) : "reader");
    if (request.method === "POST") {
      const form = new URLSearchParams(await text(request));
      if (stsError)
        return response
          .writeHead(400)
          .end(`<ErrorResponse><Error><Code>${stsError}</Code><Message>hunter2</Message></Error></ErrorResponse>`);
      const action = form.get("Action");
      const fields = Object.entries(keys(`${signer ?? form.get("WebIdentityToken")}_role`))
        .map(([name, value]) => [name.replace(/^Token/, "SessionToken"), value])
        .map(([name, value]) => `<${name}>${value}</${name}>`);
      const result = `<${action}Result><Credentials>${fields.join("")}</Credentials></${action}Result>`;
      return response.end(`<${action}Response>${result}</${action}Response>`);
    }
    if (signer && expired.test(signer)) return response.writeHead(400).end("<Code>ExpiredToken</Code>hunter2");
    if (!signer && !open) return response.writeHead(403).end("<Code>AccessDenied</Code>");
    // The first transfer breaks off, so that every download takes two requests.
    return send(request, response, signer ?? "anonymous", undefined, requests.some(isDownload(request)) ? Infinity : 1);
  });
  const isDownload = (request: object) => (other: { url?: string }) => other !== request && other.url!.includes("/b/");
  const token = join(home, "token");
  writeFileSync(token, "jwt");
  mkdirSync(join(home, ".aws"));
  writeFileSync(join(home, ".aws", "config"), config.replaceAll("$TOKEN", token).replaceAll("$URL", url));
  setEnv({ AWS_ENDPOINT_URL: url, AWS_ENDPOINT_URL_STS: url, AWS_EC2_METADATA_SERVICE_ENDPOINT: url });
  return {
    url,
    calls,
    requests,
    webIdentity: { AWS_WEB_IDENTITY_TOKEN_FILE: token, AWS_ROLE_ARN: ROLE },
    container: { AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/container`, AWS_CONTAINER_AUTHORIZATION_TOKEN: "pod" },
    askedMetadata: () => requests.some((request) => request.url!.startsWith("/latest/")),
  };
}

const signer = async () => (await fetched("s3://b/x.csv"))["s3://b/x.csv"];

async function expectRefusal(code: string, words: string) {
  const error = await signer().catch((reason) => reason);
  expect(error).toMatchObject(failure(code, words));
  expect(error.message).not.toContain("hunter2");
}

test("each source yields to those before it", async () => {
  const { container, webIdentity, calls } = await cloud({
    config: `[default]\nregion = eu-west-1\n[profile p]\n${STATIC}`,
  });
  for (const [settings, expected] of [
    [{ UNDUE_AWS_INSTANCE_ROLE: "true" }, "instance1"],
    [container, "container2"],
    [webIdentity, "jwt_role3"],
    [{ AWS_PROFILE: "p" }, "filed"],
    [{ AWS_ACCESS_KEY_ID: "given", AWS_SECRET_ACCESS_KEY: "s" }, "given"],
  ] as const) {
    setEnv(settings);
    expect(await signer()).toBe(expected);
  }
  expect(calls).toHaveLength(3);
});

test.each([
  [`role_arn = ${ROLE}\nsource_profile = base\n[profile base]\n${STATIC}`, "filed_role1"],
  [`role_arn = ${ROLE}\nweb_identity_token_file = $TOKEN`, "jwt_role1"],
  [`role_arn = ${ROLE}\ncredential_source = EcsContainer`, "container1_role2"],
])("a profile assumes a role: %j", async (profile, expected) => {
  const { container, askedMetadata } = await cloud({ config: `[default]\n${profile}` });
  setEnv({ ...container, AWS_DEFAULTS_MODE: "auto" });
  expect(await signer()).toBe(expected);
  expect(askedMetadata()).toBe(false);
});

test("a profile gives the region and the store", async () => {
  const services = "services = own\n[services own]\ns3 =\n  endpoint_url = $URL/store";
  const { requests } = await cloud({ config: `[default]\n${STATIC}region = eu-north-1\n${services}` });
  setEnv({ AWS_ENDPOINT_URL: "" });
  await signer();
  expect(requests[0].url).toBe("/store/b/x.csv");
  expect(requests[0].headers.authorization).toContain("/eu-north-1/s3/");
});

test("the metadata service is left alone until it is asked for", async () => {
  const config = `[profile p]\nrole_arn = ${ROLE}\nsource_profile = q\n[profile q]\ncredential_source = Ec2InstanceMetadata`;
  const { askedMetadata } = await cloud({ config });
  await expectRefusal("UNREADABLE_INPUT", "UNDUE_AWS_INSTANCE_ROLE");
  setEnv({ AWS_PROFILE: "typo" });
  await expectRefusal("BAD_OPTION", "Check AWS_PROFILE");
  setEnv({ AWS_PROFILE: "p" });
  await expectRefusal("BAD_OPTION", "needs the instance's metadata service");
  setEnv({ UNDUE_AWS_INSTANCE_ROLE: "true", AWS_EC2_METADATA_DISABLED: "true" });
  await expectRefusal("BAD_OPTION", "AWS_EC2_METADATA_DISABLED");
  expect(askedMetadata()).toBe(false);
  setEnv({ AWS_EC2_METADATA_DISABLED: "false" });
  expect(await signer()).toBe("instance1_role2");
});

test.each([
  [{}, "container1"],
  [{ lifetime: 30 }, "container2"],
  [{ expired: /1$/ }, "container2"],
])("keys are kept until they run out: %j", async (options, expected) => {
  setEnv((await cloud(options)).container);
  expect(await signer()).toBe(expected);
});

test("an expired session token is named", async () => {
  setEnv((await cloud({ expired: /./ })).container);
  await expectRefusal("UNREADABLE_INPUT", "token from the container's role has expired");
  setEnv({ AWS_ACCESS_KEY_ID: "given", AWS_SECRET_ACCESS_KEY: "s", AWS_SESSION_TOKEN: "hunter2" });
  await expectRefusal("UNREADABLE_INPUT", "variables has expired");
});

test.each([
  ["ExpiredTokenException", "its token has expired"],
  ["AccessDenied", "AccessDenied"],
])("%s from STS is named, and no other identity is tried", async (stsError, words) => {
  const { webIdentity, container, calls } = await cloud({ stsError });
  setEnv({ ...webIdentity, ...container });
  await expectRefusal("UNREADABLE_INPUT", words);
  expect(calls).toEqual([]);
});

test("a failed credential_process is not quoted", async () => {
  await cloud({ config: "[default]\ncredential_process = echo hunter2 >&2 && exit 1" });
  await expectRefusal("UNREADABLE_INPUT", 'profile "default" gave no keys');
});

test.each([STATIC, "credential_process = exit 1"])(
  "a stale profile does not close a public bucket",
  async (profile) => {
    await cloud({ config: `[default]\n${profile}`, expired: /./, open: true });
    expect(await signer()).toBe("anonymous");
  },
);

test("STS is reached through the proxy", async () => {
  const { url, webIdentity, requests } = await cloud();
  const sts = url.replace("127.0.0.1", "sts.test");
  setEnv({ ...webIdentity, AWS_ENDPOINT_URL_STS: sts, HTTP_PROXY: url });
  expect(await signer()).toBe("jwt_role1");
  expect(requests[0].url).toBe(`${sts}/`);
});
