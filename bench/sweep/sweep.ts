/** Every built-in learner, at five shapes and in three verbs, beside its nearest peer. */
import { existsSync } from "node:fs";
import { LEARNER_IDS } from "../../lib/learners/definition.ts";
import { ENTRIES } from "./entries.ts";
import { type Cell, type Clock, describeCell, HEADER, keyColumn, summarize } from "./report.ts";
import { type Request, Side, type Timing, VERBS } from "./side.ts";
import { FOLDS, type Shape, type ShapeName, SHAPES, VISITS, writeTable } from "./tables.ts";

export interface SweepOptions {
  /** Names of entries, shapes and verbs. Of a kind that is not named, all are run. */
  readonly only: readonly string[];
  /** A cell that runs longer is ended. */
  readonly capSeconds: number;
  readonly clock: Clock;
  /** Whether to run no peer. Those in `peerFile` are still shown. */
  readonly isAlone: boolean;
  /** A file that keeps the peers' figures, so that only those that it lacks are measured. */
  readonly peerFile?: string;
}

const ENOUGH_SECONDS = 0.4;
/** The small table comes first, and its first run may load or compile code. */
const WARMING_SECONDS = 1.5;
const ANSWER_ROWS = 1000;

function checkEntries(): void {
  const missing = [...LEARNER_IDS].filter((id) => !(id in ENTRIES));
  if (missing.length) throw new Error(`Cannot sweep without ${missing.join(", ")}: add it to bench/sweep/entries.ts`);
}

function checkNames(only: readonly string[]): void {
  const known = [...Object.keys(ENTRIES), ...Object.keys(SHAPES), ...VERBS];
  const unknown = only.find((name) => !known.includes(name));
  if (unknown) throw new RangeError(`Cannot sweep "${unknown}": choose from ${known.join(", ")}`);
}

function narrowed<Name extends string>(all: readonly Name[], only: readonly string[]): readonly Name[] {
  const named = all.filter((name) => only.includes(name));
  return named.length ? named : all;
}

function requestOf(folder: string, name: string, shape: ShapeName): Omit<Request, "verb"> {
  const { target, loss, rows = Infinity, columns = Infinity, hasSubjects } = ENTRIES[name];
  const table: Shape = SHAPES[shape];
  const used = Math.min(table.rows, rows);
  return {
    ...table,
    folder,
    name,
    shape,
    target,
    loss: loss ?? (target === "class" || target === "classes" ? "error-rate" : "squared"),
    used,
    columns: Math.min(table.numbers + table.levels.length, columns),
    folds: FOLDS,
    visits: hasSubjects ? VISITS : 1,
    enoughSeconds: shape === "small" ? WARMING_SECONDS : ENOUGH_SECONDS,
    answerRows: Math.min(used, ANSWER_ROWS),
  };
}

/** The cells of one side on one table. The other verbs begin with a fit, so they share its failure. */
async function measureVerb(side: Side, request: Request, fitted: Timing | undefined, cap: number): Promise<Timing> {
  if (!fitted?.isCapped) return await side.measure(request, cap);
  return request.verb === "predict" ? { ...fitted, isCapped: false, error: "no model" } : fitted;
}

export async function sweep({ only, capSeconds, clock, isAlone, peerFile }: SweepOptions): Promise<void> {
  checkEntries();
  checkNames(only);
  const shapes = narrowed(Object.keys(SHAPES) as ShapeName[], only);
  const kept: Record<string, Timing> = peerFile && existsSync(peerFile)
    ? JSON.parse(Deno.readTextFileSync(peerFile))
    : {};
  const ours = new Side("ours.ts");
  const peers = { "peers.py": new Side("peers.py"), "peers.R": new Side("peers.R") };
  const folder = Deno.makeTempDirSync({ prefix: "foldwise-sweep-" });
  const cells: Cell[] = [];

  async function sweepTable(name: string, shape: ShapeName): Promise<void> {
    const { peer, unfit } = ENTRIES[name];
    if (unfit?.[shape]) return console.log(`${keyColumn(`${name} ${shape}`)} not served: ${unfit[shape]}`);
    let fitted: Cell | undefined;
    for (const verb of narrowed(VERBS, only)) {
      const request = { ...requestOf(folder, name, shape), verb };
      const key = `${name} ${shape} ${verb}`;
      const size = `${request.used} × ${request.columns}`;
      const peerKey = `${key} ${size}`;
      const timing = await measureVerb(ours, request, fitted?.ours, capSeconds);
      if (peer && !isAlone && !kept[peerKey]) {
        kept[peerKey] = await measureVerb(peers[peer], request, fitted?.peer, capSeconds);
        if (peerFile) Deno.writeTextFileSync(peerFile, JSON.stringify(kept));
      }
      const cell = { key, size, ours: timing, peer: kept[peerKey] };
      if (verb === "fit") fitted = cell;
      cells.push(cell);
      console.log(describeCell(cell, clock));
    }
  }

  function cleanUp(): void {
    for (const side of [ours, ...Object.values(peers)]) side.close();
    Deno.removeSync(folder, { recursive: true });
  }

  // Without a listener, a signal would skip the cleaning up.
  for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, () => Deno.exit(1));
  addEventListener("unload", cleanUp);
  try {
    for (const shape of shapes) writeTable(folder, shape);
    console.log(HEADER);
    for (const name of narrowed(Object.keys(ENTRIES), only)) {
      for (const shape of shapes) await sweepTable(name, shape);
      // No learner inherits another's compiled code or memory.
      ours.close();
    }
    console.log(summarize(cells, clock));
  } finally {
    removeEventListener("unload", cleanUp);
    cleanUp();
  }
}
