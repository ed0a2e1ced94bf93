import type { FromIniInit } from "@aws-sdk/credential-provider-ini";
import { send } from "../../../http/send.js";
import type { Transfer } from "../request.js";

export interface Keys {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  expiration?: Date;
}

/** Each provider is called by name. AWS's own chain goes on to the metadata service when the others fail. */
export type Provider = (transfer: Transfer, region: string) => Promise<Keys>;

interface SdkRequest {
  method: string;
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string>;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

/** Settings for AWS's clients of STS and SSO, so that they share our proxy, patience and cancellation. */
function clientSettings({ signal, patience }: Transfer, region: string): FromIniInit {
  async function handle(request: SdkRequest): Promise<object> {
    const { method, protocol, hostname, port, path, query, headers, body } = request;
    const url = new URL(`${protocol}//${hostname}${port ? `:${port}` : ""}${path}`);
    url.search = new URLSearchParams(query).toString().replaceAll("+", "%20");
    const answer = await send(url, { method, headers, body, signal, silence: patience.silence });
    return { response: { statusCode: answer.statusCode, headers: answer.headers, body: answer } };
  }
  return {
    // In the mode "auto", which a profile can set, a client asks the metadata service for its region.
    clientConfig: { requestHandler: { handle }, defaultsMode: "standard" },
    parentClientConfig: { region },
  };
}

export const profileProvider =
  (profile: string): Provider =>
  async (transfer, region) => {
    const { fromIni } = await import("@aws-sdk/credential-provider-ini");
    const settings = clientSettings(transfer, region);
    return fromIni({
      ...settings,
      profile,
      ignoreCache: true,
      // Left to itself, a profile with a web identity makes a client without our settings.
      async roleAssumerWithWebIdentity({ RoleArn, RoleSessionName, WebIdentityToken }) {
        const { fromWebToken } = await import("@aws-sdk/credential-provider-web-identity");
        const role = { roleArn: RoleArn, roleSessionName: RoleSessionName, webIdentityToken: WebIdentityToken };
        return fromWebToken({ ...settings, ...role })();
      },
    })();
  };

export const webIdentityProvider: Provider = async (transfer, region) => {
  const { fromTokenFile } = await import("@aws-sdk/credential-provider-web-identity");
  return fromTokenFile(clientSettings(transfer, region))();
};

/** The providers wait one second by default, which a busy host can miss. */
const LOCAL_PATIENCE = { timeout: 5000, maxRetries: 1 };

export const containerProvider: Provider = async () => {
  const { fromHttp } = await import("@aws-sdk/credential-provider-http");
  return fromHttp(LOCAL_PATIENCE)();
};

export const instanceProvider: Provider = async () => {
  const { fromInstanceMetadata } = await import("@smithy/credential-provider-imds");
  return fromInstanceMetadata(LOCAL_PATIENCE)();
};
