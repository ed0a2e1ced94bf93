export { openCsv as open } from "./open.js";
export { readCsv as read } from "./read.js";
