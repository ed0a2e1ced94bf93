import { topRowsPass } from "./analysis/reread.js";
import { candidatePass } from "./analysis/sets/candidates.js";
import { jointPass } from "./analysis/sets/joint.js";
import { censusPass } from "./audit/calendar.js";
import { clusterFaultPass } from "./audit/explain/cluster-fault.js";
import { periodFaultPass } from "./audit/explain/period-fault.js";
import { influencePass, pValuePass } from "./audit/influence-pass.js";
import { locatePass } from "./audit/locate-pass.js";
import { periodGramPass } from "./audit/period-deletion.js";
import { residualPass } from "./audit/residual-pass.js";
import { sampleTask } from "./audit/sample.js";
import { rangePass } from "./audit/sturdy-fit.js";
import { valuePass } from "./audit/value-pass.js";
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
  censusPass,
  sampleTask,
  valuePass,
  residualPass,
  influencePass,
  pValuePass,
  locatePass,
  rangePass,
  clusterFaultPass,
  periodFaultPass,
  periodGramPass,
];

/** Finds a task on the far side of a thread or a queue. */
export function taskNamed(name: string): Task<unknown, unknown> {
  const task = TASKS.find((other) => other.name === name);
  if (!task) throw new TypeError(`there is no task ${name}`);
  return task;
}
