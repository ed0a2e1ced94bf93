import dns from "node:dns";
import { onTestFinished, vi } from "vitest";
import { scratch } from "./index.js";

export function setEnv(settings: Record<string, string>): void {
  for (const [name, setting] of Object.entries(settings)) vi.stubEnv(name, setting);
}

/** Hides the machine's AWS and proxy settings from one test, and resolves every name to loopback. Gives the new home. */
export function isolate(): string {
  const home = scratch();
  for (const name of Object.keys(process.env)) if (/^(UNDUE_)?AWS_|_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  setEnv({ HOME: home, USERPROFILE: home });
  const { lookup } = dns;
  const spy = vi
    .spyOn(dns, "lookup")
    .mockImplementation(((_name: string, ...rest: [never, never]) => lookup("127.0.0.1", ...rest)) as never);
  onTestFinished(() => {
    spy.mockRestore();
    vi.unstubAllEnvs();
  });
  return home;
}
