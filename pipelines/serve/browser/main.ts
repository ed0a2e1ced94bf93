import type { CheckState } from "../../history/reader.js";
import { fill, h, type Child } from "../../report/browser/shared/dom.js";
import "../../report/browser/shared/styles.css";
import { masthead } from "../../report/browser/shared/theme.js";
import { callout, verdict } from "../../report/browser/shared/verdict.js";
import { get } from "./api.js";
import { checkView } from "./check-view.js";
import { overview } from "./overview.js";
import { runView } from "./run-view.js";
import { refreshAges } from "./status.js";
import "./styles.css";

/** In milliseconds. */
const POLL = 30_000;

const main = h("main", { tabindex: "-1" });
const notice = h("div", { role: "alert", class: "notice" });
let [turn, drawn] = [0, ""];

function viewFor(query: URLSearchParams, checks: CheckState[]): Promise<Child> {
  const [check, run] = [query.get("check"), query.get("run")];
  return run !== null ? runView(run) : check !== null ? checkView(check, checks) : overview(checks);
}

/** A poll redraws only for news, since that resets the reader's search and sorting. */
async function show(cause: "load" | "navigation" | "poll"): Promise<void> {
  const mine = ++turn;
  try {
    const query = new URLSearchParams(location.hash.slice(1));
    const { checks } = await get<{ checks: CheckState[] }>("checks");
    const shown = checks.filter(({ name }) => query.size === 0 || name === query.get("check"));
    const state = JSON.stringify([location.hash, shown]);
    fill(notice);
    if (cause === "poll" && state === drawn) return refreshAges();
    const view = await viewFor(query, checks);
    if (mine !== turn) return;
    fill(main, view);
    drawn = state;
  } catch (error) {
    if (mine !== turn) return;
    const reason = error instanceof TypeError ? "the server does not answer." : (error as Error).message;
    if (cause === "poll") return fill(notice, callout("error", `This page may be out of date: ${reason}`));
    fill(main, verdict("error", "This page cannot be shown", h("p", {}, `The cause: ${reason}`)));
    drawn = "";
  }
  document.title = `${main.querySelector("h1")?.textContent} · undue`;
  if (cause !== "navigation") return;
  main.focus();
  scrollTo(0, 0);
}

document.body.append(masthead(h("a", { href: "#" }, "All checks")), notice, main);
addEventListener("hashchange", () => void show("navigation"));
setInterval(() => void show("poll"), POLL);
void show("load");
