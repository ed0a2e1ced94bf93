import { parseAddress } from "../../postgres/address.js";
import { postgresFailure } from "../../postgres/failure.js";

/** Opening the sink would create its table, so this only logs in. */
export async function probePostgres(url: string, signal: AbortSignal): Promise<void> {
  const address = parseAddress(url);
  const { connect } = await import("../../postgres/connect.js");
  try {
    (await connect(address, signal)).close();
  } catch (error) {
    throw postgresFailure(address.name, error, signal, { refused: "BAD_OPTION", broken: "DELIVERY_FAILED" });
  }
}
