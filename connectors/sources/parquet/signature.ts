/** A CSV header may begin with PAR1 too, so the bytes that follow must be binary. */
export const isParquet = (head: Buffer): boolean =>
  head.toString("latin1", 0, 4) === "PAR1" && head.subarray(4, 8).some((byte) => byte < 9 || byte === 0x15);
