// Loaded into a measured process. At exit it writes its peak memory and processor time, of all threads, to descriptor 3.
import { existsSync, readFileSync, writeSync } from "node:fs";

process.on("exit", () => {
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  // On Linux, maxRSS starts from the size of the parent process, and VmHWM does not.
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  const peakBytes = 1024 * (/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? maxRSS);
  writeSync(3, JSON.stringify({ peakBytes, processor: (userCPUTime + systemCPUTime) / 1e6 }));
});
