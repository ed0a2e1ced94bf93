// How cells are spelled. Each function takes the cell as `bytes[from..to]`.

import { POWERS_OF_TEN } from "../../../src/numerics/simd/fields.js";

const [SPACE, PLUS, MINUS, POINT, ZERO] = [32, 43, 45, 46, 48];

function spells(bytes: Buffer, from: number, to: number, word: string): boolean {
  if (to - from !== word.length) return false;
  for (let i = 0; i < word.length; i++) if (bytes[from + i] !== word.charCodeAt(i)) return false;
  return true;
}

/** 1 or 0 for true or false in any letter case, or NaN if the cell is neither. */
export function parseBoolean(bytes: Buffer, from: number, to: number): number {
  const word = to - from === 4 ? "true" : "false";
  if (to - from !== word.length) return NaN;
  for (let i = 0; i < word.length; i++) if ((bytes[from + i] | 32) !== word.charCodeAt(i)) return NaN;
  return word === "true" ? 1 : 0;
}

/**
 * The nearest double, or NaN if the cell is not a decimal number. Digits and a power of ten that are both exact
 * give it in one rounding (Clinger 1990); the rest go to `Number`, unless only `checking` that it is a number.
 */
export function parseNumber(bytes: Buffer, from: number, to: number, checking = false): number {
  while (from < to && bytes[from] === SPACE) from++;
  while (from < to && bytes[to - 1] === SPACE) to--;
  if (from === to) return NaN;
  const sign = bytes[from] === MINUS ? -1 : 1;
  const first = sign < 0 || bytes[from] === PLUS ? from + 1 : from;
  let at = first;
  let whole = 0;
  let point = -1;
  for (; at < to; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) whole = whole * 10 + digit;
    else if (bytes[at] === POINT && point < 0) point = at;
    else break;
  }
  if (at - first === (point < 0 ? 0 : 1)) return isInfinity(bytes, first, to) ? sign * Infinity : NaN;
  const power = (point < 0 ? 0 : point + 1 - at) + (at < to ? parseExponent(bytes, at, to) : 0);
  if (Number.isNaN(power)) return NaN;
  if (whole <= Number.MAX_SAFE_INTEGER && Math.abs(power) < POWERS_OF_TEN.length)
    return sign * (power < 0 ? whole / POWERS_OF_TEN[-power] : whole * POWERS_OF_TEN[power]);
  return checking ? 0 : Number(bytes.toString("latin1", from, to));
}

function isInfinity(bytes: Buffer, from: number, to: number): boolean {
  return spells(bytes, from, to, "Inf") || spells(bytes, from, to, "inf") || spells(bytes, from, to, "Infinity");
}

function parseExponent(bytes: Buffer, from: number, to: number): number {
  if ((bytes[from++] | 32) !== "e".charCodeAt(0) || from === to) return NaN;
  const sign = bytes[from] === MINUS ? -1 : 1;
  if ((sign < 0 || bytes[from] === PLUS) && ++from === to) return NaN;
  let exponent = 0;
  for (; from < to; from++) {
    const digit = bytes[from] - ZERO;
    if (digit < 0 || digit > 9) return NaN;
    exponent = exponent * 10 + digit;
  }
  return sign * exponent;
}
