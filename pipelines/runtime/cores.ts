import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { posix } from "node:path";

function contentsOf(path: string): string {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return "";
  }
}

/** The cores' worth of time that this process's control group and its parents allow, in version 2 or 1; or Infinity. */
export function cpuQuota(read: (path: string) => string = contentsOf): number {
  const allowed = (quota: string, period: string): number =>
    Number(quota) > 0 && Number(period) > 0 ? Number(quota) / Number(period) : Infinity;
  const first = (file: string): string => read(`/sys/fs/cgroup/cpu/cpu.cfs_${file}_us`);
  let least = allowed(first("quota"), first("period"));
  for (let group = /^0::(\/.*)$/m.exec(read("/proc/self/cgroup"))?.[1] ?? "/"; ; group = posix.dirname(group)) {
    const [quota, period] = read(posix.join("/sys/fs/cgroup", group, "cpu.max")).split(" ");
    least = Math.min(least, allowed(quota, period));
    if (group === "/") return least;
  }
}

/** Node 20 counts the machine's cores, whatever a container may use. */
export const usableCores = (): number => Math.min(availableParallelism(), Math.ceil(cpuQuota()));
