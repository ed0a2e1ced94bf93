import { messageOf, UndueError, type ErrorCode } from "../../src/errors.js";

interface Codes {
  /** For what the user must correct. */
  refused: ErrorCode;
  /** For what may pass on another day. */
  broken: ErrorCode;
}

/** The SQLSTATE classes of a wrong query, name or privilege. */
const REFUSAL = /^(0A|21|22|23|25006|3D|3F|42|P0)/;
/** Node's codes for a certificate that fails its check. */
const UNTRUSTED = /CERT|CRL|^UNABLE_TO_VERIFY/;

/** Whatever the client or the server reported, as an error that names the database and no secret. */
export function postgresFailure(name: string, error: unknown, signal: AbortSignal, codes: Codes): UndueError {
  if (error instanceof UndueError) return error;
  if (signal.aborted) return new UndueError("CANCELLED", "the run was cancelled.");
  const { code = "" } = error as { code?: string };
  const detail = (messageOf(error) || code).replace(/\p{Cc}/gu, " ").slice(0, 300);
  const failure = (kind: keyof Codes, problem: string): UndueError =>
    new UndueError(codes[kind], `${name} ${problem}`, { file: name });
  if (detail.startsWith("SASL") && detail.includes("password"))
    return failure("refused", "asks for a password. Put it in PGPASSWORD.");
  if (code.startsWith("28")) return failure("refused", `refused the login (${detail}). Check the user and PGPASSWORD.`);
  if (code === "55000" && detail.includes("replica identity"))
    return failure("refused", `answered: ${detail}. Have its owner run ALTER TABLE ... REPLICA IDENTITY FULL.`);
  if (UNTRUSTED.test(code))
    return failure("broken", `has a certificate that is not trusted (${detail}). Check the host and PGSSLROOTCERT.`);
  if (REFUSAL.test(code))
    return failure("refused", `answered: ${detail}. Check the names, the SQL and the user's privileges.`);
  return failure("broken", `could not be reached, or broke off (${detail}). Check the server, then run again.`);
}
