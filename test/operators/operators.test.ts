import {
  concatMap,
  delay,
  filter,
  first,
  from,
  identity,
  lastValueFrom,
  map,
  of,
  share,
  take,
  tap,
  throwError,
  toArray,
  type MonoTypeOperatorFunction,
} from "rxjs";
import { expect, test, vi } from "vitest";
import { check, localRuntime } from "../../pipelines/index.js";
import {
  accumulate,
  deliver,
  diagnose,
  flag,
  groupClusters,
  pull,
  UndueError,
  type RuntimeFactory,
} from "../../src/index.js";
import { visits } from "../dataset/rows.js";
import { expectSameRecords } from "../support/index.js";

const rows = visits(30);
const formula = "y ~ x + (1 | g)";
const turn = () => new Promise((resolve) => setTimeout(resolve));

test("the user's operators can stand before, between and after", async () => {
  const seen: number[] = [];
  const ids = await lastValueFrom(
    from(rows).pipe(
      filter(({ g }) => g !== "c0"),
      groupClusters({ formula }),
      tap((clusters) => seen.push(clusters.rows)),
      accumulate(),
      tap(({ summary }) => seen.push(summary.clusters)),
      diagnose(),
      flag({ all: true, onSummary: ({ units }) => seen.push(units) }),
      map(({ id }) => id),
      toArray(),
    ),
  );
  expect(seen).toEqual([rows.length - 4, 29, 29]);
  expect(ids).toEqual(Array.from({ length: 29 }, (_, i) => `c${i + 1}`));
});

test.each<[string, MonoTypeOperatorFunction<any>]>([
  ["nothing", identity],
  ["delay", delay(5)],
  ["an async concatMap", concatMap(async (value) => (await turn(), value))],
  ["first", first()],
])("spilled rows last until the end with %s in between, and no longer", async (_, between) => {
  let disposed = false;
  const runtime: RuntimeFactory = (signal) => {
    const local = localRuntime({ memory: 0 })(signal);
    return { ...local, dispose: () => local.dispose().then(() => void (disposed = true)) };
  };
  const records = await lastValueFrom(
    of(rows).pipe(
      groupClusters({ formula, runtime }),
      between,
      accumulate(),
      between,
      diagnose(),
      between,
      flag({ all: true }),
      toArray(),
    ),
  );
  expect(disposed).toBe(true);
  expectSameRecords(records, (await check(rows, { formula, all: true })).records, 1e-12);
});

test("a shared model serves a second subscriber after the first has left", async () => {
  const model = of(rows).pipe(groupClusters({ formula, runtime: localRuntime({ memory: 0 }) }), accumulate(), share());
  const early = model.pipe(diagnose(), flag()).subscribe();
  const records = lastValueFrom(model.pipe(diagnose(), flag({ all: true }), toArray()));
  early.unsubscribe();
  expect(await records).toHaveLength(30);
});

test("a model kept beyond its pipeline is refused in words", async () => {
  const model = await lastValueFrom(of(rows).pipe(groupClusters({ formula }), accumulate()));
  await expect(lastValueFrom(of(model).pipe(diagnose(), flag()))).rejects.toMatchObject({
    code: "BAD_OPTION",
    message: expect.stringContaining("one pipe"),
  });
});

test("deliver flushes the last batch, and a slow one holds the source back", async () => {
  let pulled = 0;
  const source = (function* () {
    while (pulled < 25) yield pulled++;
  })();
  const calls: number[][] = [];
  const write = async (batch: number[]) => (await turn(), calls.push([batch.length, pulled]));
  expect(
    await lastValueFrom(pull(source).pipe(map(Number), deliver(write, { batchSize: 10 }), toArray())),
  ).toHaveLength(25);
  expect(calls).toEqual([
    [10, 10],
    [10, 20],
    [5, 25],
  ]);
});

test("a slow deliver bounds the records that are computed ahead", async () => {
  let [tasks, total, emitted] = [0, 0, 0];
  const runtime = localRuntime({
    onProgress: (progress) => void (progress.stage === "writing" && ({ done: tasks, total } = progress)),
  });
  await lastValueFrom(
    of(visits(16_000)).pipe(
      groupClusters({ formula: "y ~ x", runtime }),
      accumulate(),
      diagnose(),
      flag({ all: true }),
      tap(() => emitted++),
      deliver(() => new Promise((resolve) => setTimeout(resolve, 100)), { batchSize: 100 }),
      take(1),
    ),
  );
  expect({ tasks, emitted }).toEqual({ tasks: 1, emitted: 100 });
  expect(total).toBeGreaterThan(20);
});

test("unsubscribing closes the source", async () => {
  const closed = vi.fn();
  const endless = (function* () {
    try {
      for (;;) yield rows[0];
    } finally {
      closed();
    }
  })();
  pull(endless).pipe(groupClusters({ formula })).subscribe().unsubscribe();
  await vi.waitFor(() => expect(closed).toHaveBeenCalled());
});

test("failures arrive as typed errors, and the user's own pass unchanged", async () => {
  const own = new Error("mine");
  await expect(lastValueFrom(throwError(() => own).pipe(groupClusters({ formula })))).rejects.toBe(own);
  const refused = lastValueFrom(of(1).pipe(deliver(() => Promise.reject(own))));
  await expect(refused).rejects.toMatchObject({ code: "DELIVERY_FAILED", cause: own });
  await expect(lastValueFrom(of(rows).pipe(groupClusters({ formula: "y ~" })))).rejects.toBeInstanceOf(UndueError);
  const misspelt = of(rows).pipe(groupClusters({ formula }), accumulate({ method: "rml" as "ml" }));
  await expect(lastValueFrom(misspelt)).rejects.toMatchObject({ code: "BAD_OPTION" });
});
