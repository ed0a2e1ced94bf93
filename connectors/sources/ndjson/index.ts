export { openNdjson as open } from "./open.js";
export { readNdjson as read } from "./read.js";
