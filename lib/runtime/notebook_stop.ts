import { inNotebook, onSignal } from "./platform.ts";

/** How to end each verb that is running. */
const running = new Set<() => void>();
let isListening = false;
let isStopPending = false;

function stop(): void {
  isStopPending = running.size === 0;
  for (const end of running) end();
}

/**
 * Whether this is a notebook. Its Stop button sends SIGINT, which ends the kernel unless someone listens; so the first
 * call starts to listen, for good.
 */
export function listenForStop(): boolean {
  if (!isListening && inNotebook()) {
    onSignal("SIGINT", stop);
    isListening = true;
  }
  return isListening;
}

/** Lets Stop abort `controller`, until the returned function is called. Throws if Stop came while no verb ran. */
export function abortOnStop(verb: string, controller: AbortController): () => void {
  if (isStopPending) {
    isStopPending = false;
    throw new DOMException(`Stopped ${verb}, as Stop was pressed before it began: run the cell again`, "AbortError");
  }
  const end = (): void => controller.abort(new DOMException(`Stopped ${verb}`, "AbortError"));
  running.add(end);
  return () => running.delete(end);
}
