import { UndueError } from "../../../../src/errors.js";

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

export function shownS3Url(location: string): string {
  const { bucket, key } = s3Place(location);
  return `s3://${bucket}/${key}`;
}
