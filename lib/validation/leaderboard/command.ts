/**
 * The leaderboard from a terminal: `FILE TARGET` ranks five kinds of model on a table, and prints the verdict. Run it
 * with `--help` for its flags.
 *
 * @module
 */

import { runCommand } from "../../runtime/command_line.ts";
import { isMainModule } from "../../runtime/platform.ts";
import { rankFile, USAGE } from "./rank_file.ts";

if (isMainModule(import.meta)) await runCommand(USAGE, rankFile);
