import { topRowsPass } from "./analysis/reread.js";
import { candidatePass } from "./analysis/sets/candidates.js";
import { jointPass } from "./analysis/sets/joint.js";
import { censusTask } from "./metrics/census.js";
import { cellsTask } from "./metrics/fold.js";
import { stageTableTask } from "./metrics/stage.js";
import { grossPass } from "./peers/gross-rows.js";
import { clusterCountPass } from "./peers/series-verdict.js";
import { tableRowsPass } from "./peers/table-rows.js";
import { clusterFaultPass } from "./peers/explain/cluster-fault.js";
import { influencePass, pValuePass } from "./peers/influence-pass.js";
import { locatePass } from "./peers/locate-pass.js";
import { setGramPass } from "./peers/set-records.js";
import { residualPass } from "./peers/residual-pass.js";
import { sampleTask } from "./peers/sample.js";
import { rangePass } from "./peers/sturdy-fit.js";
import { valuePass } from "./peers/value-pass.js";
import { condenseTask } from "./dataset/condense.js";
import { gatherTask, scatterTask } from "./dataset/regroup.js";
import { segmentTask } from "./dataset/segments.js";
import { keyRunsTask } from "./dataset/sorted.js";
import { stageTask } from "./dataset/stage.js";
import type { Task } from "./execution/executor.js";
import { gapsPass } from "./models/covariance/times.js";
import { evaluateTask, reducePass } from "./models/gaussian/statistics.js";
import { slopeTask } from "./models/gaussian/unstructured-fit.js";
import { geePass } from "./models/gee/sums.js";
import { outcomePass } from "./models/generalised/outcome.js";
import { scoringPass } from "./models/glm/scoring.js";
import { thetaPass } from "./models/glm/theta.js";
import { informationPass, marginalPass } from "./models/glmm/fit.js";
import { descentPass, robustPass } from "./models/robust/solve.js";
import { tiltPass } from "./models/sparse/laplace.js";
import { prunePass } from "./models/sparse/prune.js";
import { systemPass } from "./models/sparse/system.js";
import { surveyPass } from "./models/survey.js";
import { donorPass } from "./nulls/bootstrap/donors.js";
import { frailtyPass } from "./nulls/frailty.js";
import { spreadPass } from "./nulls/unclipped.js";
import { plotPass } from "./report/plot-pass.js";
import { storedPass } from "./report/stored-pass.js";
import { tracePass } from "./report/trace-pass.js";
import { describeTask, rowsTask } from "./scoring/describe.js";
import { scorePass } from "./scoring/score-pass.js";
import { seriesTask } from "./verdict/series-task.js";

/** Everything that can run on another thread. */
const TASKS: Task<never, unknown>[] = [
  stageTask,
  segmentTask,
  keyRunsTask,
  scatterTask,
  gatherTask,
  surveyPass,
  gapsPass,
  reducePass,
  evaluateTask,
  slopeTask,
  scorePass,
  describeTask,
  outcomePass,
  scoringPass,
  thetaPass,
  geePass,
  frailtyPass,
  rowsTask,
  donorPass,
  candidatePass,
  jointPass,
  condenseTask,
  topRowsPass,
  robustPass,
  descentPass,
  spreadPass,
  marginalPass,
  informationPass,
  prunePass,
  systemPass,
  tiltPass,
  plotPass,
  tracePass,
  storedPass,
  stageTableTask,
  censusTask,
  cellsTask,
  seriesTask,
  tableRowsPass,
  clusterCountPass,
  grossPass,
  sampleTask,
  valuePass,
  residualPass,
  influencePass,
  pValuePass,
  locatePass,
  rangePass,
  clusterFaultPass,
  setGramPass,
];

/** Finds a task on the far side of a thread or a queue. */
export function taskNamed(name: string): Task<unknown, unknown> {
  const task = TASKS.find((other) => other.name === name);
  if (!task) throw new TypeError(`there is no task ${name}`);
  return task;
}
