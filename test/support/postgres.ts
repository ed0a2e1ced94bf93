import { once } from "node:events";
import { connect, createServer, type AddressInfo } from "node:net";
import pg from "pg";
import { afterAll, onTestFinished } from "vitest";
import { startPostgres } from "./postgres-server.js";

export { PASSWORD } from "./postgres-server.js";

/** A real server for the tests of one file. Call it at the top level. */
export async function postgres(setup?: Parameters<typeof startPostgres>[0]) {
  const { url, port, stop } = await startPostgres(setup);
  const client = new pg.Client({ connectionString: url, ssl: false });
  afterAll(() => client.end().finally(stop));
  await client.connect();
  const sql = async (text: string, values?: unknown[]) => (await client.query(text, values)).rows;

  /** The URL of a relay that cuts each connection once it has passed on so many of the server's bytes. */
  async function droppingAfter(bytes: number, how: "end" | "reset") {
    const relay = createServer((near) => {
      const far = connect(port, "127.0.0.1");
      for (const socket of [near, far]) socket.on("error", () => undefined);
      near.on("close", () => far.destroy()).pipe(far);
      let left = bytes;
      far.on("data", (chunk) => {
        near.write(chunk.subarray(0, left));
        if ((left -= chunk.length) > 0) return;
        far.destroy();
        if (how === "end") near.end();
        else near.resetAndDestroy();
      });
    }).listen(0, "127.0.0.1");
    await once(relay, "listening");
    onTestFinished(() => void relay.close());
    return url.replace(`:${port}/`, `:${(relay.address() as AddressInfo).port}/`);
  }

  return { url, port, sql, droppingAfter };
}
