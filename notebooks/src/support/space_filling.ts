/** The test functions of Diao, Wang and He. */

/** The Branin–Hoo function, standardised on the unit square. The paper omits the "− 6" that its constants assume. */
export function branin([first, second]: readonly number[]): number {
  const u = 15 * first - 5, v = 15 * second;
  const valley = v - 5.1 * u ** 2 / (4 * Math.PI ** 2) + 5 * u / Math.PI - 6;
  return (valley ** 2 + (10 - 10 / (8 * Math.PI)) * Math.cos(u) - 44.81) / 51.95;
}

/** Depends on its first input only. */
export function chirp([first]: readonly number[]): number {
  return Math.cos(55 * first ** 2);
}
