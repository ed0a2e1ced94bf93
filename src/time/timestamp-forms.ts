/** Abbreviations of time zones, by their offset. The North American ones are those of RFC 5322. */
const ZONES_BY_OFFSET = {
  "-10:00": "HST",
  "-09:00": "AKST",
  "-08:00": "PST AKDT",
  "-07:00": "MST PDT",
  "-06:00": "CST MDT",
  "-05:00": "EST CDT",
  "-04:00": "EDT",
  "+00:00": "UT UTC GMT WET",
  "+01:00": "CET MEZ BST WEST",
  "+02:00": "CEST MESZ EET SAST",
  "+03:00": "EEST MSK",
  "+08:00": "AWST HKT SGT",
  "+09:00": "JST KST",
  "+09:30": "ACST",
  "+10:00": "AEST",
  "+10:30": "ACDT",
  "+11:00": "AEDT",
  "+12:00": "NZST",
  "+13:00": "NZDT",
};
const OFFSETS = new Map(
  Object.entries(ZONES_BY_OFFSET).flatMap(([offset, names]) => names.split(" ").map((name) => [name, offset] as const)),
);

const COMPACT = /^(\d{4})(\d\d)(\d\d)T(\d\d):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?(Z|[+-][\d:]+)?$/;
/** As C's `ctime` and the command `date` write it, with the year after the time. */
const YEAR_AT_END = /^((?:[a-z]{3,9},? )?[a-z]{3,9}) +(\d\d?) (\d\d?:\d\d.*) (\d{4})$/i;
/** Go, JavaScript and Java name the zone again after its offset. */
const NAME_AFTER_OFFSET = /(:\d\d[^-+]*[+-]\d\d:?\d\d|Z)(?: [A-Z]{2,5}| \([^)]+\)|\[[^\]]+\])$/;

/** Respells a timestamp as a date, then a time with colons, then any offset. Other text is left as it is. */
export function usualTimestamp(text: string): string {
  const compact: (string | undefined)[] | null = COMPACT.exec(text);
  if (compact) {
    const [, year, month, day, hour, minute, second = "00", zone = ""] = compact;
    return `${year}-${month}-${day}T${hour}:${minute}:${second}${zone}`;
  }
  if (!text.includes(":") || /^\d[^A-SU-Y]*$/i.test(text)) return text;
  return text
    .replace(YEAR_AT_END, "$1 $2 $4 $3")
    .replace(NAME_AFTER_OFFSET, "$1")
    .replace(/ ([A-Z]{2,4})$/, (all, name: string) => OFFSETS.get(name) ?? all);
}
