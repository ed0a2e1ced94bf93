import { messageOf, UndueError } from "../errors.js";
import type { Evidence, EvidenceRequest } from "./evidence.js";

/** Gathers the evidence that was asked for, and gives it to the reports. Returns a warning if it could not. */
export async function handOver(
  request: EvidenceRequest,
  gather: (omitRows: boolean) => Promise<Evidence>,
): Promise<string[]> {
  try {
    request.receive(await gather(request.omitRows));
    return [];
  } catch (error) {
    // The flags are worth having without their pictures.
    if (error instanceof UndueError && error.code === "CANCELLED") throw error;
    return [`the report has the verdict alone, since its list and plots could not be made: ${messageOf(error)}`];
  }
}
