// Who is working. Workers renew their entries, so that one that is frozen, but still connected, does not count.
import type { Redis } from "ioredis";
import { PREFIX } from "./protocol.js";

/** A sorted set of `version threads id`, scored by expiry on Redis's clock. All versions must read it alike. */
const ROSTER = `${PREFIX}:workers`;

export interface Member {
  version: string;
  threads: number;
  id: string;
}

const entryOf = ({ version, threads, id }: Member): string => `${version} ${threads} ${id}`;

async function now(redis: Redis): Promise<number> {
  const [seconds, microseconds] = await redis.time();
  return Number(seconds) + Number(microseconds) / 1e6;
}

export async function enrol(redis: Redis, member: Member, seconds: number): Promise<void> {
  await redis.zadd(ROSTER, (await now(redis)) + seconds, entryOf(member));
}

export async function withdraw(redis: Redis, member: Member): Promise<void> {
  await redis.zrem(ROSTER, entryOf(member));
}

export async function members(redis: Redis): Promise<Member[]> {
  await redis.zremrangebyscore(ROSTER, "-inf", await now(redis));
  return (await redis.zrangebyscore(ROSTER, "-inf", "+inf")).map((entry) => {
    const [version, threads, id] = entry.split(" ");
    return { version, threads: Number(threads), id };
  });
}
