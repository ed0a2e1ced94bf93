import { hashBytes } from "../data/dictionary.js";
import type { Frame } from "../data/frame.js";
import type { Rows } from "../data/inputs.js";
import type { Dataset } from "../dataset/dataset.js";
import { UndueError } from "../errors.js";
import type { Runtime } from "../execution/runtime.js";
import { categoriesOf } from "../models/registry.js";
import type { InfluenceRecord } from "../results.js";
import type { Diagnosis } from "../scoring/diagnosis.js";
import { groupingColumn, makePlan, type Plan } from "../terms/plan.js";
import { decodeState, encodeState, type LiveState } from "./checkpoint.js";
import { admitted, fitClusters, keyGrouping, settle, skippingBadRows } from "./fitting.js";
import { chunksOf, stageRange } from "./intake.js";
import { judgeNew, judgeWarmUp } from "./judging.js";
import { OnlineRule } from "./online-rule.js";
import { OpenClusters } from "./open-clusters.js";
import type { LiveSettings, Notify } from "./options.js";
import { liveRuleOf, type LiveRule } from "./rules.js";

/** The warm-up and the window hold no more rows than this, however large clusters are. */
const MOST_ROWS = 250_000;
const rowsIn = (clusters: Frame[]): number => clusters.reduce((sum, { rows }) => sum + rows, 0);

/**
 * Judges a stream's clusters as they close. The running fit is the batch fit of a bounded window of unflagged
 * clusters, which serves every family alike. Nothing but idle time depends on how the rows were batched.
 */
export class Monitor {
  private readonly plan: Plan;
  private readonly open: OpenClusters;
  private readonly online: OnlineRule;
  private readonly rule: LiveRule;
  private readonly state: LiveState;
  private model?: { base: Dataset; diagnosis: Diagnosis };
  private readonly isFrozen: boolean;
  private read: number;
  private heldRows: number;

  constructor(
    private readonly settings: LiveSettings,
    { resume, fit }: { resume?: string; fit?: string },
    private readonly runtime: Runtime,
    private readonly notify: Notify,
    private readonly write: (records: InfluenceRecord[]) => Promise<void>,
  ) {
    // A stream judges each row as it comes, and cannot tell a new word from a slip.
    const { factorResponse } = categoriesOf(settings);
    // An audit needs the stored values. A row that the model cannot use is skipped under any rule.
    this.plan = { ...makePlan(settings, settings.rule === "audit", { factorResponse }), keepsFaults: false };
    const key = keyGrouping(this.plan);
    this.open = new OpenClusters(key === undefined ? key : groupingColumn(key), settings, notify);
    const counts = { rows: 0, judged: 0, credit: 0, offered: 0, taken: 0, untilRefit: 0 };
    this.state =
      resume === undefined
        ? { ...counts, warmUp: [], fitted: [], window: [], open: [] }
        : decodeState(resume, settings, "the checkpoint");
    this.isFrozen = fit !== undefined;
    if (fit !== undefined) {
      const { warmUp, fitted, window } = decodeState(fit, settings, "the saved fit");
      if (fitted.length === 0)
        throw new UndueError("BAD_OPTION", "the saved fit had not finished its warm-up. Give it more history.");
      Object.assign(this.state, { warmUp, fitted, window });
    }
    this.online = new OnlineRule(settings.alpha ?? 0.05, settings.horizon ?? 1000, this.state.credit);
    this.rule = liveRuleOf(settings, this.online);
    this.read = settings.replay ? 0 : this.state.rows;
    this.heldRows = rowsIn(this.state.fitted.length > 0 ? this.state.window : this.state.warmUp);
  }

  async push(input: Rows, now: number): Promise<void> {
    await this.restore(now);
    for (const chunk of chunksOf(input, this.plan)) {
      const [before, from] = [this.read, this.state.rows - this.read];
      this.read += chunk.rows;
      if (from >= chunk.rows) continue;
      for (const frame of stageRange(this.plan, chunk, before, from, chunk.rows, this.notify))
        await this.take([...this.open.add(frame, now)]);
      this.state.rows = this.read;
    }
  }

  /** Says whether any cluster was closed. */
  async closeIdle(now: number): Promise<boolean> {
    await this.restore(now);
    const closed = this.read < this.state.rows ? [] : [...this.open.closeIdle(now)];
    await this.take(closed);
    return closed.length > 0;
  }

  async finish(): Promise<void> {
    if (this.read < this.state.rows)
      throw new UndueError(
        "BAD_OPTION",
        `the input ended at row ${this.read}, but the checkpoint had read ${this.state.rows}. Leave out --replay if these rows are new.`,
      );
    await this.restore(0);
    await this.take([...this.open.closeAll()]);
    if (!this.model && this.state.warmUp.length > 0) await this.endWarmUp();
    if (this.state.rows > 0 && this.state.judged === 0)
      throw new UndueError("NO_ROWS", "every row of the stream was skipped. Check the names of the columns.");
  }

  checkpoint(): string {
    const open = [...this.state.open, ...this.open.frames()];
    return encodeState({ ...this.state, credit: this.online.credit, open }, this.settings);
  }

  private async restore(now: number): Promise<void> {
    const { state } = this;
    if (!this.model && state.fitted.length > 0) {
      const base = await settle(this.plan, state.warmUp, this.runtime);
      this.model = { base, diagnosis: await fitClusters(base, state.fitted, this.settings) };
    }
    for (const frame of state.open.splice(0)) await this.take([...this.open.add(frame, now)]);
  }

  private async take(closed: Frame[]): Promise<void> {
    const { state, settings, rule, notify } = this;
    let next = 0;
    while (!this.model && next < closed.length) {
      this.heldRows += closed[next].rows;
      if (state.warmUp.push(closed[next++]) >= (settings.warmUp ?? 200) || this.heldRows >= MOST_ROWS)
        await this.endWarmUp();
    }
    while (this.model && next < closed.length) {
      const { base, diagnosis } = this.model;
      const count = Math.min(1024, this.isFrozen ? Infinity : Math.max(1, state.untilRefit));
      const clusters = await admitted(base, closed.slice(next, (next += count)), settings, notify);
      if (clusters.length === 0) continue;
      const { records, clean } = await judgeNew(diagnosis, clusters, {
        before: state.judged,
        rule,
        all: settings.all,
        notify,
      });
      state.judged += clusters.length;
      await this.write(records);
      await this.runtime.pause();
      if (this.isFrozen) continue;
      for (const cluster of clean) this.offer(cluster);
      if ((state.untilRefit -= clusters.length) <= 0) await this.refit();
    }
  }

  private async endWarmUp(): Promise<void> {
    const { state, settings, notify } = this;
    const [base, warmUp] = await skippingBadRows(state.warmUp, (some) => settle(this.plan, some, this.runtime), notify);
    const [diagnosis, fitted] = await skippingBadRows(
      await admitted(base, warmUp, settings, notify),
      (some) => fitClusters(base, some, settings),
      notify,
    );
    for (const message of diagnosis.fitted.summary.warnings) notify({ kind: "fit", message });
    const { records, clean, warnings } = await judgeWarmUp(diagnosis, fitted, { rule: this.rule, all: settings.all });
    for (const warning of warnings) notify({ kind: "fit", message: `in the warm-up, ${warning}` });
    this.model = { base, diagnosis };
    Object.assign(state, { warmUp, fitted, judged: fitted.length });
    this.heldRows = 0;
    for (const cluster of clean) this.offer(cluster);
    await this.write(records);
    await this.refit();
  }

  /** Without forgetting the window is a reservoir sample, drawn by a hash so that a restart draws the same. */
  private offer(cluster: Frame): void {
    const { state, settings } = this;
    const { window } = state;
    const size = settings.window ?? 2000;
    const isOver = (extra: number, rows: number): boolean =>
      window.length + extra > size || this.heldRows + rows > MOST_ROWS;
    const count = new TextEncoder().encode(String(++state.offered));
    const draw = Math.floor((hashBytes(count, 0, count.length, settings.seed ?? 1) / 2 ** 31) * state.offered);
    if (!settings.forget && isOver(1, cluster.rows) && draw >= window.length) return;
    while (window.length > 0 && isOver(1, cluster.rows))
      this.heldRows -= window.splice(settings.forget ? 0 : draw % window.length, 1)[0].rows;
    window.push(cluster);
    this.heldRows += cluster.rows;
    state.taken++;
  }

  private async refit(): Promise<void> {
    const { state, model, notify } = this;
    state.untilRefit = Math.max(10, Math.ceil(state.window.length / 5));
    if (!model || state.taken === 0 || state.taken < state.window.length / 10) return;
    state.taken = 0;
    try {
      const [diagnosis, window] = await skippingBadRows(
        state.window,
        (some) => fitClusters(model.base, some, this.settings),
        notify,
      );
      const lost = diagnosis.fitted.summary.aliased.find(
        (name) => !model.diagnosis.fitted.summary.aliased.includes(name),
      );
      if (lost !== undefined)
        throw new UndueError("NOT_IDENTIFIABLE", `the window says nothing of ${lost}. Raise --window.`);
      [model.diagnosis, state.window, state.fitted, this.heldRows] = [diagnosis, window, [...window], rowsIn(window)];
    } catch (error) {
      if (!(error instanceof UndueError) || error.exitCode !== 2) throw error;
      notify({ kind: "fit", message: `the last fit stays, because a refit failed: ${error.message}` });
    }
  }
}
