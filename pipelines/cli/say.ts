/** Writes one line to standard error. Control characters, which may come from the data, do not reach the terminal. */
export function say(message: string): void {
  process.stderr.write(`undue: ${message.replace(/\s*\n\s*/g, " ").replace(/\p{Cc}/gu, "\ufffd")}\n`);
}
