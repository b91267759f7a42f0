import type { Evaluated } from "../../numeric/orthant_wise.ts";
import type { Steps } from "../../numeric/steps.ts";
import type { ColumnTiles } from "./column_tiles.ts";
import { evaluateTrials, type Trial } from "./tile_passes.ts";

/** Lets fits to different rows of one store advance together: each runs until it needs a pass, and one serves them all. */
export class Lockstep {
  readonly tiles: ColumnTiles;
  #waiting: Trial[] = [];
  #served = new Map<Trial, Evaluated>();

  constructor(tiles: ColumnTiles) {
    this.tiles = tiles;
  }

  /** For the fits that {@linkcode run} was given. It waits for the next pass. */
  *evaluate(trial: Trial): Steps<Evaluated> {
    this.#waiting.push(trial);
    yield;
    return this.#served.get(trial)!;
  }

  /** What each fit returns. */
  *run<Value>(fits: readonly Steps<Value>[]): Steps<Value[]> {
    const values = new Array<Value>(fits.length);
    const running = new Map(fits.entries());
    while (true) {
      for (const [at, fit] of running) {
        for (const others = this.#waiting.length; running.has(at) && this.#waiting.length === others; yield) {
          const { done, value } = fit.next();
          if (!done) continue;
          values[at] = value;
          running.delete(at);
        }
      }
      if (running.size === 0) return values;
      const trials = this.#waiting.splice(0);
      const evaluated = yield* evaluateTrials(this.tiles, trials);
      this.#served = new Map(trials.map((trial, at) => [trial, evaluated[at]]));
    }
  }
}
