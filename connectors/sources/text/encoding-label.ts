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
