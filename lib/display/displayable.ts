import { INSPECT_HOOK } from "../runtime/platform.ts";

/** What a Jupyter front end receives: one representation per MIME type. */
export type MimeBundle = Record<string, unknown>;

/**
 * Something that shows itself in a notebook cell and in `console.log`.
 * @internal
 */
export abstract class Displayable {
  /** The text form. */
  abstract toString(): string;

  /** The representations that a notebook chooses from. */
  protected abstract bundle(): MimeBundle | Promise<MimeBundle>;

  static {
    Object.defineProperties(this.prototype, {
      [Symbol.for("Jupyter.display")]: {
        value(this: Displayable) {
          return this.bundle();
        },
      },
      [INSPECT_HOOK]: {
        value(this: Displayable) {
          return this.toString();
        },
      },
    });
  }
}
