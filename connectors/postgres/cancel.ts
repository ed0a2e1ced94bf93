import { isIP, type Socket } from "node:net";
import pg from "pg";
import type { Encryption } from "./tls.js";

/** How long a server that does not answer may keep the process alive. */
const PATIENCE_MILLISECONDS = 2000;

/** What `pg` has, but its types leave out. */
interface Session extends pg.Client {
  processID: number;
  secretKey: number;
  readyForQuery: boolean;
  sslNegotiation: string;
}

interface Wire extends pg.Connection {
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
}

/**
 * For a client that has logged in, a function that asks the server to stop its statement, if one is running. A server
 * notices a closed connection only when it next writes, which a sort or a wait for a lock can put off for hours.
 */
export function canceller(client: pg.Client, encryption: Encryption): () => void {
  const session = client as Session;
  const { host, port, sslNegotiation } = session;
  // The name may stand for several servers.
  const { remoteAddress } = client.connection.stream as Socket;
  // The request holds the session's key, so it is protected as the session is.
  const ssl = encryption && { ...encryption, host, servername: isIP(host) ? undefined : host };
  return () => {
    if (session.readyForQuery) return;
    const wire = new pg.Connection({ ssl, sslNegotiation } as pg.ConnectionConfig) as Wire;
    const send = (): void => wire.cancel(session.processID, session.secretKey);
    const drop = (): void => void wire.stream.destroy();
    const timer = setTimeout(drop, PATIENCE_MILLISECONDS).unref();
    wire.on("error", drop).on("end", () => clearTimeout(timer));
    wire.on("sslconnect", send).on("connect", () => {
      if (!ssl) send();
      else if (sslNegotiation !== "direct") wire.requestSsl();
    });
    if (host.startsWith("/")) wire.connect(`${host}/.s.PGSQL.${port}`);
    else wire.connect(port, remoteAddress ?? host);
  };
}
