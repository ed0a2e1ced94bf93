/** Windows and Python name these code pages by numbers that the Encoding Standard does not list. */
const CODE_PAGES: Partial<Record<string, string>> = {
  cp874: "windows-874",
  cp932: "shift_jis",
  cp936: "gbk",
  cp949: "euc-kr",
  cp950: "big5",
  "latin-1": "latin1",
};

/** The standard name of an encoding, or undefined if there is no decoder for it. */
export function encodingLabel(name: string): string | undefined {
  try {
    return new TextDecoder(CODE_PAGES[name.toLowerCase()] ?? name).encoding;
  } catch {
    return undefined;
  }
}

/** Without a byte-order mark, UTF-16 shows in the zero byte that goes with each ASCII character. */
export function utf16Of(head: Buffer): string | undefined {
  const hex = head.toString("hex");
  if (/^(fffe(?!0000)|((?!00)[0-7].00){4})/.test(hex)) return "utf-16le";
  return /^(feff|(00(?!00)[0-7].){4})/.test(hex) ? "utf-16be" : undefined;
}
