import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "npm:playwright-core@1.64.1";

// Chromium would otherwise call home at every start.
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function findChromium() {
  const folders = (Deno.env.get("PATH") ?? "").split(delimiter);
  const paths = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    folders.map((at) => join(at, name))
  );
  const found = Deno.env.get("CHROMIUM") ?? paths.find((path) => existsSync(path));
  if (!found) throw new Error("Cannot find Chromium: put it on PATH, or set CHROMIUM to its path");
  return found;
}

/** Headless Chromium, for `await using`. It cannot start with its sandbox as root. */
export function launchBrowser() {
  return chromium.launch({ executablePath: findChromium(), args: FLAGS, chromiumSandbox: Deno.uid() !== 0 });
}
