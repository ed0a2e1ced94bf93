export const isArrowFile = (head: Buffer): boolean => head.toString("latin1", 0, 8) === "ARROW1\0\0";

/** Each message of a stream starts with the continuation marker, 0xFFFFFFFF. */
const isArrowStream = (head: Buffer): boolean => head.length >= 4 && head.readInt32LE(0) === -1;

export const isArrow = (head: Buffer): boolean => isArrowFile(head) || isArrowStream(head);
