export { openParquet as open } from "./open.js";
export { readParquet as read } from "./read.js";
