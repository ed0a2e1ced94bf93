/** A database file starts with an 8-byte checksum, then DUCK, then a small version number. */
export const isDuckdb = (head: Buffer): boolean => head.toString("latin1", 8, 12) === "DUCK" && head[15] === 0;
