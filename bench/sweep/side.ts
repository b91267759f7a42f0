/** A process that measures cells for one side. It reads a request from each line, and answers in a line. */
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { peerEnvironment } from "../measure.ts";
import type { Shape, ShapeName, Target } from "./tables.ts";

export const VERBS = ["fit", "predict", "crossValidate"] as const;
export type Verb = typeof VERBS[number];

/** One cell: the first `used` rows and `columns` columns of a table, of which `rows` train and as many are new. */
export interface Request extends Shape {
  readonly folder: string;
  readonly name: string;
  readonly shape: ShapeName;
  readonly verb: Verb;
  readonly target: Target;
  readonly loss: string;
  readonly used: number;
  readonly columns: number;
  readonly folds: number;
  /** The length of the runs of rows that share a fold. */
  readonly visits: number;
  /** A cell is run up to three times, until its runs have taken this long. */
  readonly enoughSeconds: number;
  /** How many new rows give the answer of a fit. */
  readonly answerRows: number;
}

/** The figures of a cell's fastest run, or why it has none. */
export interface Timing {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly answer?: number;
  /** The peer's name. */
  readonly label?: string;
  /** Whether it was ended at the time cap, which `seconds` then holds. */
  readonly isCapped?: boolean;
  readonly error?: string;
  /** Ours only: the longest wait for a turn of the event loop, which is how long Stop can take. */
  readonly stopSeconds?: number;
  /** Ours only: the resident peak of the first run, over what was resident before it. */
  readonly extraMb?: number;
}

function commandOf(script: string): string[] {
  const path = fileURLToPath(new URL(script, import.meta.url));
  if (script.endsWith(".ts")) return [Deno.execPath(), "run", "--allow-all", "--v8-flags=--expose-gc", path];
  return [script.endsWith(".R") ? "Rscript" : "/usr/bin/python3", path];
}

interface Running {
  send(line: string): void;
  readonly lines: AsyncIterator<string>;
  end(): void;
}

/** Ends a process, and on Linux the workers that it started, which would slow the next cells. */
function endWithWorkers(pid: number): void {
  const workers = `/proc/${pid}/task/${pid}/children`;
  const ids = existsSync(workers) ? Deno.readTextFileSync(workers).match(/\d+/g) ?? [] : [];
  for (const id of [pid, ...ids.map(Number)]) if (id === pid || existsSync(`/proc/${id}`)) Deno.kill(id, "SIGKILL");
}

function start(script: string): Running {
  const [command, ...args] = commandOf(script);
  const env = { ...process.env, ...peerEnvironment() };
  const child = spawn(command, args, { env, stdio: ["pipe", "pipe", "inherit"] });
  return {
    send: (line) => child.stdin.write(`${line}\n`),
    lines: createInterface({ input: child.stdout })[Symbol.asyncIterator](),
    end: () => child.exitCode === null && endWithWorkers(child.pid!),
  };
}

export class Side {
  readonly #script: string;
  #running?: Running;

  constructor(script: string) {
    this.#script = script;
  }

  /** The process says when it has loaded the data, and the cap counts from then. */
  async measure(request: Request, capSeconds: number): Promise<Timing> {
    const { send, lines } = this.#running ??= start(this.#script);
    send(JSON.stringify(request));
    if ((await lines.next()).done) {
      throw new Error(`${this.#script} could not load ${request.name}; docs/architecture.md lists what the peers need`);
    }
    const cap = Promise.withResolvers<void>();
    const timer = setTimeout(cap.resolve, 1000 * capSeconds);
    const reply = await Promise.race([lines.next(), cap.promise]);
    clearTimeout(timer);
    if (reply && !reply.done) return JSON.parse(reply.value);
    if (reply) this.#running = undefined;
    this.close();
    return { seconds: capSeconds, cpuSeconds: capSeconds, ...reply ? { error: "crashed" } : { isCapped: true } };
  }

  close(): void {
    this.#running?.end();
    this.#running = undefined;
  }
}
