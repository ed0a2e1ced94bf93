import { condenseTask } from "../incremental/condense.js";
import { topRowsPass } from "../incremental/reread.js";
import { donorPass } from "../influence/bootstrap/donors.js";
import { describeTask, rowsTask } from "../influence/describe.js";
import { scorePass } from "../influence/score-pass.js";
import { candidatePass } from "../influence/sets/candidates.js";
import { jointPass } from "../influence/sets/joint.js";
import { gapsPass } from "../models/covariance/times.js";
import { evaluateTask, reducePass } from "../models/gaussian/statistics.js";
import { slopeTask } from "../models/gaussian/unstructured-fit.js";
import { frailtyPass } from "../models/gee/frailty.js";
import { geePass } from "../models/gee/sums.js";
import { outcomePass } from "../models/generalised/outcome.js";
import { scoringPass } from "../models/glm/scoring.js";
import { informationPass, marginalPass } from "../models/glmm/fit.js";
import { spreadPass } from "../models/robust/law.js";
import { descentPass, robustPass } from "../models/robust/solve.js";
import { surveyPass } from "../models/survey.js";
import { gatherTask, scatterTask } from "../prepare/regroup.js";
import { keyRunsTask } from "../prepare/sorted.js";
import { stageTask } from "../prepare/stage.js";
import { plotPass } from "../report/plot-pass.js";
import { tracePass } from "../report/trace-pass.js";
import type { Task } from "./executor.js";

const TASKS: Task<never, unknown>[] = [
  stageTask,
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
  plotPass,
  tracePass,
];

/** Finds a task on the far side of a thread or a queue. */
export function taskNamed(name: string): Task<unknown, unknown> {
  const task = TASKS.find((other) => other.name === name);
  if (!task) throw new TypeError(`there is no task ${name}`);
  return task;
}
