import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { PatientExecutor } from "../../pipelines/runtime/patient-executor.js";
import { homeStore } from "../../pipelines/runtime/spill-store.js";
import { scratch } from "../support/index.js";

describe("the patient executor", () => {
  /** Each input is the time that its task takes, on a clock of the test's own. */
  function setUp(threads = 2) {
    let clock = 0;
    const pool = {
      isStarted: false,
      async *map(_, inputs) {
        pool.isStarted = true;
        for (const time of inputs) yield `pool ${time}`;
      },
    };
    const executor = new PatientExecutor({ pause: async () => undefined }, pool, threads, () => clock);
    const run = async (inputs, task = { run: (time) => ((clock += time), `here ${time}`) }) => {
      const outputs = [];
      for await (const output of executor.map(task, inputs)) outputs.push(output);
      return outputs;
    };
    return { run, pool, pass: (time) => (clock += time) };
  }
  const places = (outputs) => outputs.map((output) => output[0]).join("");

  test("keeps a short pass, even if its first task is slow", async () => {
    const { run, pool } = setUp();
    expect(places(await run([200, ...Array(15).fill(20)]))).toBe("h".repeat(16));
    expect(pool.isStarted).toBe(false);
  });

  test("hands over the rest of a long pass in order, and all later ones", async () => {
    const { run } = setUp();
    expect(await run([300, 301, 302, 303, 304, 305])).toEqual([
      "here 300",
      "here 301",
      "pool 302",
      "pool 303",
      "pool 304",
      "pool 305",
    ]);
    expect(places(await run([1, 1]))).toBe("pp");
  });

  test("does not make the others wait for the end of one long task", async () => {
    const { run, pool, pass } = setUp();
    const task = {
      async run(_, { pause }) {
        const seen = [];
        for (let batch = 0; batch < 3; batch++) {
          pass(300);
          await pause();
          seen.push(pool.isStarted);
        }
        return seen;
      },
    };
    expect(await run([900, 901], task)).toEqual([[false, true, true], "pool 901"]);
  });

  test("hands over after many short passes, and sooner with more threads", async () => {
    const inputs = function* () {
      for (let i = 0; i < 7; i++) yield 500;
    };
    expect(places(await setUp(2).run(inputs()))).toBe("hhhhhpp");
    expect(places(await setUp(8).run(inputs()))).toBe("hpppppp");
  });

  test("overlaps two tasks that wait, and outlasts both when one fails", async () => {
    let [running, most] = [0, 0];
    const task = {
      waits: true,
      async run(input) {
        most = Math.max(most, ++running);
        await sleep(Math.abs(input)).finally(() => running--);
        if (input < 0) throw new Error("unreadable");
        return input;
      },
    };
    expect(await setUp().run([20, 1, 10, 2], task)).toEqual([20, 1, 10, 2]);
    await expect(setUp().run([-1, 30, 30], task)).rejects.toThrow("unreadable");
    expect([running, most]).toEqual([0, 2]);
  });
});

describe("the store", () => {
  const open = (bytes) => {
    const folder = scratch();
    return {
      folder,
      store: homeStore({ folder, budget: new BigInt64Array(new SharedArrayBuffer(8)).fill(BigInt(bytes)) }),
    };
  };
  const group = (i) => [Uint8Array.of(1, 2, i), new Int32Array(0), Float64Array.of(i, NaN, 3), Int32Array.of(4, 5, -i)];

  test.each([0, 1e6])("gives back arrays and their slices with %i bytes of memory", (bytes) => {
    const { store } = open(bytes);
    // More arrays than one system call takes.
    const refs = store.put(Array.from({ length: 600 }, (_, i) => group(i % 200)));
    expect(refs.map((ref) => store.get(ref))).toEqual(refs.map((_, i) => group(i % 200)));
    expect(store.get(refs[7], 1, 3)).toEqual(group(7).slice(1, 3));
    expect(store.slice(refs[7], [null, null, [1, 3], [2, 3]])).toEqual([
      ...group(7).slice(0, 2),
      Float64Array.of(NaN, 3),
      Int32Array.of(-7),
    ]);
  });

  test("copies nothing until it is shared, and then keeps its references good", () => {
    const { store } = open(1e6);
    const values = new Float64Array(100).fill(7);
    const [[whole], [part]] = [store.put([[values]]), store.put([[values.subarray(0, 10)]])];
    expect(store.get(whole)[0]).toBe(values);
    expect(store.get(part)[0].buffer.byteLength).toBe(80);
    store.share();
    for (const ref of [whole, ...store.put([[values]])]) {
      expect(store.get(ref)[0].buffer).toBeInstanceOf(SharedArrayBuffer);
      expect([...store.get(ref)[0]]).toEqual([...values]);
    }
  });

  test("refuses a file that was cut short, and deletes one that is released", async () => {
    const { store, folder } = open(0);
    const refs = store.put([group(1)]);
    truncateSync(join(folder, readdirSync(folder)[0]), 20);
    expect(() => store.get(refs[0])).toThrow(/cut short/);
    store.release(refs);
    await vi.waitFor(() => expect(readdirSync(folder)).toEqual([]));
  });
});
