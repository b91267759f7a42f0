import { inNotebook, sendToNotebook, stderrIsTerminal, writeToStderr } from "./platform.ts";
import { escapeHtml } from "./text.ts";

const SHOW_AFTER_MS = 1000;
const REDRAW_EVERY_MS = 200;
const WIDTH = 24;

/** Appears once work has lasted a second: in place in a notebook, on stderr in a terminal, and nowhere else. */
export class ProgressBar {
  readonly #started = performance.now();
  #nextDraw = this.#started + SHOW_AFTER_MS;
  #displayId?: string;
  #onTerminal = false;

  update(label: string, share: number): void {
    const now = performance.now();
    if (now < this.#nextDraw) return;
    this.#nextDraw = now + REDRAW_EVERY_MS;
    const done = Math.min(1, share || 0);
    const filled = Math.round(done * WIDTH);
    const status = `${Math.floor(100 * done)}%, ${Math.round((now - this.#started) / 1000)} s`;
    const text = `${label} ${"█".repeat(filled)}${"░".repeat(WIDTH - filled)} ${status}`;
    if (inNotebook()) {
      this.#broadcast(text, `<div>${escapeHtml(label)} <progress value="${done}"></progress> ${status}</div>`);
    } else if (stderrIsTerminal()) this.#write(text);
  }

  /** Removes the bar. */
  async close(): Promise<void> {
    if (this.#displayId) await this.#broadcast("", "");
    if (this.#onTerminal) this.#write("");
  }

  #write(text: string): void {
    this.#onTerminal = true;
    writeToStderr(`\r\x1b[2K${text}`);
  }

  #broadcast(text: string, html: string): Promise<void> {
    const type = this.#displayId ? "update_display_data" : "display_data";
    this.#displayId ??= crypto.randomUUID();
    const transient = { display_id: this.#displayId };
    return sendToNotebook(type, { data: { "text/plain": text, "text/html": html }, metadata: {}, transient });
  }
}
