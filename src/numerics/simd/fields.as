// Splits delimited text into fields, and reads those that are plain decimal numbers.

const LINE_FEED: u32 = 10, RETURN: u32 = 13, SPACE: u32 = 32, QUOTE: u32 = 34, PLUS: u32 = 43, MINUS: u32 = 45, DOT: u32 = 46;

/** The first byte from `at` on that is a line end or `other`. */
@inline function find(at: usize, other: u32): usize {
  let found = 0;
  for (; !found; at += 16) {
    const bytes = v128.load(at);
    const ends = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>LINE_FEED)), i8x16.eq(bytes, i8x16.splat(<i8>RETURN)));
    found = i8x16.bitmask(v128.or(ends, i8x16.eq(bytes, i8x16.splat(<i8>other))));
  }
  return at - 16 + ctz(found);
}

/** The high half of Veltkamp's split. The product of two halves is exact. */
@inline function upperHalf(x: f64): f64 {
  const scaled = 134217729.0 * x;
  return scaled - (scaled - x);
}

/** The double nearest to whole / power, for an exact power of ten and a whole under 2⁶³. NaN if it is all but a tie. */
@inline function quotient(whole: i64, power: f64): f64 {
  const high = <f64>whole, q = high / power;
  if (whole < <i64>1 << 53) return q;
  // Dekker's product gives exactly what is left of the division.
  const qh = upperHalf(q), ql = q - qh, ph = upperHalf(power), pl = power - ph, product = q * power;
  const left = high - product - (qh * ph - product + qh * pl + ql * ph + ql * pl);
  const correction = (left + <f64>(whole - <i64>high)) / power, below = q + correction * (1 - 1e-9);
  return below == q + correction * (1 + 1e-9) ? below : NaN;
}

/**
 * Splits the rows of `text`, which a line feed follows at `length`, until one is incomplete or needs more care: it has a
 * space before a field, or a quoted field with a quote or a line end in it. Returns the number of rows. `rows` gets two
 * integers for each: the count of fields so far, and where the next row starts. `places` gets three for each field: its
 * start, its end, and the place of its decimal point or -1. `values` gets its number, or NaN if it is not plainly one.
 * `powers` holds the powers of ten up to 10²².
 */
export function fields(text: usize, length: usize, delimiter: u32, rows: usize, places: usize, values: usize, powers: usize): u32 {
  const limit = text + length;
  let count: u32 = 0, filled: u32 = 0;
  for (let at = text; at < limit; at++) {
    let start = at, end: usize, point: usize = 0, value: f64 = NaN;
    const initial = <u32>load<u8>(at);
    if (initial == SPACE) break;
    if (initial == QUOTE) {
      end = find(++start, QUOTE);
      if (load<u8>(end) != QUOTE) break;
      at = end + 1;
    } else {
      const first = at + <usize>(initial == MINUS) + <usize>(initial == PLUS);
      let whole: u64 = 0;
      for (at = first; ; at++) {
        // Eight digits at once (Lemire 2021).
        let eight = load<u64>(at) - 0x3030303030303030;
        while (!((eight | (eight + 0x7676767676767676)) & 0x8080808080808080) && whole < 90000000000) {
          eight = (eight * 10 + (eight >> 8)) & 0x00ff00ff00ff00ff;
          eight = (eight * 100 + (eight >> 16)) & 0x0000ffff0000ffff;
          whole = whole * 100000000 + ((eight * 10000 + (eight >> 32)) & 0xffffffff);
          eight = load<u64>((at += 8)) - 0x3030303030303030;
        }
        for (let digit: u32; (digit = <u32>load<u8>(at) - 48) < 10 && whole < 900000000000000000; at++) whole = whole * 10 + digit;
        if (load<u8>(at) != DOT || point) break;
        point = at;
      }
      const decimals = point ? at - point - 1 : 0;
      end = find(at, delimiter);
      if (end == at && at - first > <usize>(point != 0) && decimals <= 22)
        value = reinterpret<f64>(reinterpret<u64>(quotient(<i64>whole, load<f64>(powers + (decimals << 3)))) | (<u64>(initial == MINUS) << 63));
      at = end;
    }
    store<u32>(places, <u32>(start - text));
    store<u32>(places, <u32>(end - text), 4);
    store<i32>(places, point ? <i32>(point - text) : -1, 8);
    store<f64>(values, value);
    places += 12; values += 8; filled++;
    const mark = <u32>load<u8>(at);
    if (mark == delimiter) continue;
    // A return at the very end may be half of a line end.
    if ((mark != LINE_FEED && mark != RETURN) || at + <usize>(mark == RETURN) >= limit) break;
    if (mark == RETURN && load<u8>(at, 1) == LINE_FEED) at++;
    store<u32>(rows, filled);
    store<u32>(rows, <u32>(at + 1 - text), 4);
    rows += 8; count++;
  }
  return count;
}
