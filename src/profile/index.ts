// What pipelines/ may use to learn a table's shape from a sample. Nothing here is public.
export { chooseCluster } from "./cluster.js";
export * from "./names.js";
export * from "./profile.js";
export type * from "./sample.js";
export { findShape, layoutOf, type Shape } from "./shape.js";
export * from "./statistics.js";
export { chooseTime } from "./time.js";
