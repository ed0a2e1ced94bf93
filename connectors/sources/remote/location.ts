import { UndueError } from "../../../src/errors.js";

export const isRemote = (location: string): boolean => /^(https?|s3):\/\//i.test(location);
export const isS3 = (location: string): boolean => /^s3:/i.test(location);

export function httpUrl(location: string): URL {
  const url = URL.canParse(location) ? new URL(location) : undefined;
  // A password with a bare / ? or # passes for a port, and the rest of it for a path.
  if (!url || /^https?:\/\/[^/@]*:\d*[/?#][^/]*@[^/]*\//i.test(location))
    throw new UndueError("BAD_OPTION", "an input URL is malformed. Check its host and port, and escape any password.");
  return url;
}

/** A key is taken as written, as the AWS command line takes it: nothing in it is decoded. */
export function s3Place(location: string): { bucket: string; key: string } {
  const [, bucket, key = ""] = /^s3:\/\/([a-z\d][\w.-]*)(?:\/([^]*))?$/i.exec(location) ?? [];
  if (!bucket || /\?[\w-]+=/.test(key))
    throw new UndueError(
      "BAD_OPTION",
      "an S3 URL is malformed. Write s3://bucket/key, and put credentials and the endpoint in the AWS_* variables.",
    );
  return { bucket, key };
}

/** How messages name a location: a URL loses its user, password, query and fragment. */
export function shownLocation(location: string): string {
  if (!isRemote(location)) return location;
  if (isS3(location)) {
    const { bucket, key } = s3Place(location);
    return `s3://${bucket}/${key}`;
  }
  const { origin, pathname } = httpUrl(location);
  return origin + pathname;
}
