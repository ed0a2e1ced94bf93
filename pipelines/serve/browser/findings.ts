import { count, printable } from "../../../connectors/sinks/terminal/text.js";
import type { StoredFlag } from "../../history/reader.js";
import { h, type Child } from "../../report/browser/shared/dom.js";

export const FINDING_MEANING =
  "A finding stands out from its own past or from its peers. It may be bad data, or a real event.";

export const areFindings = (flags: StoredFlag[]): boolean => flags.some(({ record }) => record.finding);

/** The sentences of the first few findings that wait for someone, the new ones first. `total` is how many wait. */
export function sentencesOf(flags: StoredFlag[], most: number, total: number): Child {
  const shown = flags
    .filter(({ state, acknowledged, record }) => record.finding && state !== "resolved" && !acknowledged)
    .sort((a, b) => Number(b.state === "new") - Number(a.state === "new"))
    .slice(0, most);
  if (shown.length === 0) return null;
  const items = shown.map(({ record: { segment, finding } }) =>
    h("li", {}, segment !== undefined && h("b", {}, `${printable(segment)} · `), printable(finding?.message ?? "")),
  );
  return h(
    "ul",
    { class: "sentences" },
    items,
    total > shown.length && h("li", {}, `And ${count(total - shown.length)} more.`),
  );
}
