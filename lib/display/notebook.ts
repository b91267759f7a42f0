/** What a Jupyter front end receives: one representation per MIME type. */
export type MimeBundle = Record<string, unknown>;

/** Whether this code runs in Deno's Jupyter kernel. */
export function inNotebook(): boolean {
  try {
    return Deno.jupyter !== undefined;
  } catch {
    // Outside the kernel the property exists and reading it throws.
    return false;
  }
}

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
      [Symbol.for("Deno.customInspect")]: {
        value(this: Displayable) {
          return this.toString();
        },
      },
    });
  }
}
