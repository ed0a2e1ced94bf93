import type { Observable } from "rxjs";
import type { Source } from "../connectors/index.js";
import type { Pullable, Rows } from "../src/host.js";

/** Paths, globs or folders; a source; an Arrow table; row objects; or a stream of batches or rows. */
export type CheckInput = string | string[] | Source | Rows | Pullable<Rows> | Observable<Rows | Source>;
