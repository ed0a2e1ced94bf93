import type { Frame } from "../data/frame.js";
import type { InfluenceRecord } from "../results.js";
import { auditRule } from "../rules/audit.js";
import { fdrRule } from "../rules/fdr.js";
import type { Decision } from "../rules/rule.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import type { OnlineRule } from "./online-rule.js";
import type { LiveSettings } from "./options.js";
import { Peers } from "./peers.js";

/** What a rule adds to a cluster's record. */
export type LiveVerdict = Pick<InfluenceRecord, "flagged" | "reasons" | "level" | "scope" | "pattern" | "finding">;

/** One way to say which of a stream's clusters to flag. */
export interface LiveRule {
  /** Judges the warm-up as a batch. */
  ofWarmUp(diagnosis: Diagnosis): Promise<Decision>;
  /** Gives what judges each of some new clusters in turn, by its position and its p-value. */
  ofNew(diagnosis: Diagnosis, clusters: Frame[]): Promise<(position: number, pValue: number) => LiveVerdict>;
}

function byPValues({ alpha }: LiveSettings, online: OnlineRule): LiveRule {
  const verdictOf = (_: number, pValue: number): LiveVerdict => {
    const verdict = online.test(pValue);
    return { ...verdict, reasons: verdict.flagged ? ["unexpected"] : [] };
  };
  return {
    ofWarmUp: (diagnosis) => fdrRule.decide(diagnosis, { alpha, peel: true, all: true }),
    ofNew: () => Promise.resolve(verdictOf),
  };
}

function byPeers({ alpha = 0.05, horizon = 1000 }: LiveSettings): LiveRule {
  const learnt = new WeakMap<Diagnosis, Peers>();
  return {
    ofWarmUp: (diagnosis) => auditRule.decide(diagnosis, { alpha, all: true }),
    async ofNew(diagnosis, clusters) {
      const peers = learnt.get(diagnosis) ?? (await Peers.of(diagnosis.fitted));
      learnt.set(diagnosis, peers);
      const found = await peers.findings(clusters, alpha / horizon);
      return (position) => {
        const { pattern, finding } = found[position] ?? {};
        return finding
          ? { flagged: true, reasons: ["stands-out"], scope: "cluster", pattern, finding }
          : { flagged: false, reasons: [], scope: "cluster" };
      };
    },
  };
}

export const liveRuleOf = (settings: LiveSettings, online: OnlineRule): LiveRule =>
  settings.rule === "audit" ? byPeers(settings) : byPValues(settings, online);
