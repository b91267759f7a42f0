import { type Backend, runningBackend } from "../runtime/backend.ts";
import { FREEZE_ON_RETURN } from "../runtime/run_job.ts";
import type { Chart } from "./chart.ts";
import { Displayable, type MimeBundle } from "./displayable.ts";
import type { Row } from "./format.ts";
import { type Summary, summaryHtml, summaryText } from "./summary.ts";

/** Plain JSON: typed arrays become arrays, and numbers that JSON lacks become "NaN", "Infinity" or "-Infinity". */
function toPlain(value: unknown): unknown {
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value as unknown[], toPlain);
  if ("toJSON" in value && typeof value.toJSON === "function") return value.toJSON();
  return plainFields(value);
}

function plainFields(value: object): Record<string, unknown> {
  const fields = Object.entries(value).filter(([, field]) => field !== undefined && typeof field !== "function");
  return Object.fromEntries(fields.map(([name, field]) => [name, toPlain(field)]));
}

/**
 * Something shown as a heading, facts, tables and warnings.
 * @internal
 */
export abstract class Summarized extends Displayable {
  /** Doubts about this value. They are shown with it. */
  readonly warnings: readonly string[];

  /** @internal */
  constructor(warnings: readonly string[]) {
    super();
    this.warnings = Object.freeze([...warnings]);
  }

  /**
   * What to show.
   * @internal
   */
  protected abstract summary(): Summary;

  /** The summary as text, as `console.log` prints it. */
  override toString(): string {
    return summaryText(summaryOf(this), this.warnings);
  }

  /** @internal */
  protected override bundle(): MimeBundle {
    return { "text/html": summaryHtml(summaryOf(this), this.warnings), "text/plain": this.toString() };
  }
}

/** What `value` shows of itself, for a page or another summary that includes it. */
export function summaryOf(value: Summarized): Summary {
  const summary = value["summary"]();
  if (!(value instanceof Result) || value.backend !== "blas") return summary;
  return { ...summary, notes: [...summary.notes ?? [], "Large dense steps ran on the system's BLAS."] };
}

const BACKEND = Symbol("backend");

/**
 * What every verb returns: read-only data that shows itself as a summary, a table or a chart.
 * @typeParam Self The subclass, if the constructor is to set its fields.
 */
export abstract class Result<Self = unknown> extends Summarized {
  /** Doubts about this result. They are shown with it. */
  declare readonly warnings: readonly string[];

  /**
   * Sets the fields of `Self`. It must `declare` them, or they are reset to undefined once this returns.
   * @internal
   */
  constructor(fields: Fields<Self> & { readonly warnings: readonly string[] }) {
    super(fields.warnings);
    // Not a private field, which a proxy of the result could not read.
    Object.defineProperty(this, BACKEND, { value: runningBackend() });
    // Not frozen, as programs may sort the list in place.
    Object.assign(this, fields, { warnings: [...fields.warnings] });
  }

  /**
   * What did the dense algebra: `"blas"` if a step went to the library of `useBlas`, or else `"webassembly"`. Verbs that
   * run at the same time share their answer. It is undefined for what was made outside any verb, such as a loaded model.
   */
  get backend(): "webassembly" | "blas" | undefined {
    return (this as { [BACKEND]?: Backend })[BACKEND];
  }

  /** The main table of the result, one record per row. */
  abstract toRecords(): Row[];

  /** The main chart of the result. */
  abstract plot(): Chart;

  /** The result's fields as plain JSON, for reports and logs. */
  toJSON(): Record<string, unknown> {
    return { ...plainFields(this), ...this.backend === "blas" && { backend: this.backend } };
  }

  static {
    Object.defineProperty(this.prototype, FREEZE_ON_RETURN, { value: true });
  }
}

/** The data fields of a result class, as its constructor takes them. */
export type Fields<Class> = {
  readonly [
    Name in keyof Class as Class[Name] extends (...args: never[]) => unknown ? never : Exclude<Name, "backend">
  ]: Class[Name];
};
