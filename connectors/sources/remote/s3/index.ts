import type { FileScheme } from "../../scheme.js";
import { shownS3Url } from "./address.js";

/** An object, a folder or a glob in a bucket. The signing library loads with the first download. */
export const s3Scheme: FileScheme = {
  shown: shownS3Url,
  async fetch(url, transfer, save) {
    const { saveS3 } = await import("./objects.js");
    return (await saveS3(url, transfer, save)).map((input) => ({ identity: input.origin, input }));
  },
};
