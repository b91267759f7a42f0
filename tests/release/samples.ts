// The stored answers rest on these rows: add a sample if you need another, and never change one.

export const sequence = (length, make = (i) => i) => Array.from({ length }, (_, i) => make(i));

const rounded = (value) => Math.round(value * 1e4) / 1e4;

/** Park and Miller's generator. With arithmetic alone, every platform makes the same rows. */
function randomNumbers(seed) {
  let state = seed;
  const uniform = () => {
    state = state * 48271 % 2147483647;
    return state / 2147483647;
  };
  const noise = () => 2 * (uniform() + uniform() + uniform() - 1.5);
  return { uniform, noise };
}

/** Records with a column of every type, and a target for every kind of learner. */
export function records(count, seed = 20240131) {
  const { uniform, noise } = randomNumbers(seed);
  return sequence(count, (i) => {
    const a = rounded(noise());
    const b = rounded(1 + 2 * noise());
    const c = rounded(uniform());
    const town = Math.floor(3 * uniform());
    const score = a - 0.3 * (b - 1) + 1.5 * noise();
    const age = rounded((0.1 + 5 * uniform() * uniform()) * (4 - a));
    return {
      a,
      b,
      c,
      gappy: i % 7 === 3 ? null : rounded(a + noise()),
      town: ["Ulm", "Bonn", "Kiel"][town],
      member: uniform() < 0.5,
      day: new Date(Date.UTC(2024, 0, 1 + Math.floor(60 * uniform()))),
      dose: [10, 20, 40][i % 3],
      y: rounded(1 + 2 * a - 0.5 * b + 3 * c * c + 0.5 * town + noise()),
      sold: score > 0 ? "yes" : "no",
      isSold: score > 0,
      grade: score > 0.7 ? 30 : score > -0.7 ? 20 : 10,
      kind: score > 0.7 ? "high" : score > -0.7 ? "middle" : "low",
      count: Math.floor((3.5 + a) * (uniform() + 0.3)),
      share: (1 + Math.floor((3 + a) * uniform())) / 8,
      age,
      entry: rounded(0.3 * age * uniform()),
      died: uniform() < 0.7 ? 1 : 0,
      weight: 1 + Math.floor(3 * uniform()),
      subject: `s${Math.floor(i / 3)}`,
      visit: 1 + i % 3,
    };
  });
}

/** A function that makes a dataset of `count` records; by default, of y on a, b and c. */
export function sampler({ Dataset }, count) {
  const rows = records(count);
  return (target = "y", options = {}) =>
    Dataset.from(rows, { ...target && { target }, features: ["a", "b", "c"], ...options });
}

export const NEW_ROWS = records(4, 777777);

export const matrix = (rows, columns, seed = 424242) => {
  const { noise } = randomNumbers(seed);
  return sequence(rows, () => sequence(columns, () => rounded(noise())));
};

/** Readings of curves at eight points, and a target that depends on them. */
export function curves({ Dataset }, count) {
  const draws = matrix(count, 9);
  const x = draws.map((row) => sequence(8, (j) => rounded(row[8] + row[j] + j / 8)));
  const errors = matrix(count, 1, 99991);
  return Dataset.fromArrays(x, x.map((row, i) => rounded(row[1] + row[2] - row[6] + errors[i][0])));
}

/** Workers who move between firms, over four years. */
export function panel() {
  const { uniform, noise } = randomNumbers(13579);
  return sequence(60).flatMap((worker) => {
    const ability = noise();
    const first = Math.floor(5 * uniform());
    const second = (first + 1 + Math.floor(4 * uniform())) % 5;
    return sequence(4, (year) => {
      const firm = year < 2 ? first : second;
      const wage = rounded(ability + 0.5 * firm + 0.1 * year + 0.5 * noise());
      const hours = rounded(firm + noise());
      return { worker: `w${worker}`, firm: `f${firm}`, year, wage, hours, team: worker % 2 ? "odd" : "even" };
    });
  });
}

/** Genotypes of 50 subjects at 12 markers, and two traits. */
export function cohort() {
  const { uniform, noise } = randomNumbers(86420);
  const markers = sequence(50, () => sequence(12, () => Math.floor(3 * uniform())));
  const trait = (j) => markers.map((row) => rounded(row[j] + row[3] - row[7] + noise()));
  return { markers, height: trait(0), mass: trait(1) };
}

/** Calls `use` with the path of a CSV file of `count` records, which is removed afterwards. */
export async function withCsv(count, use) {
  const rows = records(count);
  const cell = (value) => value instanceof Date ? value.toISOString().slice(0, 10) : value ?? "";
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(cell))];
  const folder = await Deno.makeTempDir();
  try {
    await Deno.writeTextFile(`${folder}/rows.csv`, lines.map((line) => `${line.join(",")}\n`).join(""));
    return await use(`${folder}/rows.csv`);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
