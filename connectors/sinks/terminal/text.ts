export { contrasted, count, rounded } from "../../../src/numerals.js";

export interface PageStyle {
  width: number;
  bold: (text: string) => string;
  dim: (text: string) => string;
  verdict: (text: string, clean: boolean) => string;
}

export function pageStyle(width: number, colour: boolean): PageStyle {
  const paint = (code: string, text: string): string => (colour ? `\x1b[${code}m${text}\x1b[0m` : text);
  return {
    width: Math.max(40, width),
    bold: (text) => paint("1", text),
    dim: (text) => paint("2", text),
    verdict: (text, clean) => paint(clean ? "1;32" : "1;33", text),
  };
}

/** Spells out characters that could move the cursor, recolour the screen or reverse the line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/u;

/** The number of terminal columns that printable text fills. */
export function widthOf(text: string): number {
  let width = 0;
  for (const character of text) width += /[\p{Mn}\p{Cf}]/u.test(character) ? 0 : WIDE.test(character) ? 2 : 1;
  return width;
}

function fitting(text: string, width: number): string {
  let kept = "";
  for (const character of text) {
    if (widthOf(kept + character) > width) break;
    kept += character;
  }
  return kept;
}

export function clipped(text: string, width: number): string {
  return widthOf(text) <= width ? text : `${fitting(text, width - 3)}...`;
}

/** Printable lines of at most `width` columns. The first starts with `lead`, and the rest are indented to match. */
export function wrapped(text: string, width: number, lead = ""): string[] {
  const room = width - lead.length;
  const lines: string[] = [];
  for (let word of printable(text).split(" ")) {
    const last = lines.length - 1;
    if (last >= 0 && widthOf(`${lines[last]} ${word}`) <= room) lines[last] += ` ${word}`;
    else {
      do {
        lines.push(fitting(word, room));
        word = word.slice(lines[lines.length - 1].length);
      } while (word);
    }
  }
  return lines.map((line, i) => (i === 0 ? lead : " ".repeat(lead.length)) + line);
}
