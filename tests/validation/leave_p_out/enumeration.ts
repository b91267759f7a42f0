// Slow definitions, on plain arrays. They share no code with the library.
export const average = (values) => values.reduce((a, b) => a + b, 0) / values.length;

export function subsets(items, size) {
  if (size === 0) return [[]];
  return items.flatMap((item, i) => subsets(items.slice(i + 1), size - 1).map((rest) => [item, ...rest]));
}

/** Each row's mean `loss(train, row)` over all the splits that hold it out; NaN losses are passed over. */
export function enumerateLosses(n, p, loss) {
  const rows = [...Array(n).keys()];
  return rows.map((row) =>
    average(
      subsets(rows.filter((other) => other !== row), n - p).map((train) => loss(train, row)).filter((value) =>
        !Number.isNaN(value)
      ),
    )
  );
}

export const distance = (a, b) => Math.sqrt(a.reduce((total, value, j) => total + (value - b[j]) ** 2, 0));

/** The loss of a vote or a mean with these weights; a drawn vote is shared fairly. */
export function lossOfVoters(targets, weights, truth, classifies) {
  const total = weights.reduce((a, b) => a + b);
  if (!classifies) return (targets.reduce((sum, y, i) => sum + y * weights[i], 0) / total - truth) ** 2;
  const votes = new Map();
  targets.forEach((y, i) => votes.set(y, (votes.get(y) ?? 0) + weights[i]));
  const most = Math.max(...votes.values()), leaders = [...votes.keys()].filter((y) => votes.get(y) > most - 1e-12);
  return 1 - leaders.includes(truth) / leaders.length;
}

export function knnLoss(x, y, { k, ties = "random", weights }, classifies) {
  return (train, row) => {
    const away = (other) => distance(x[other], x[row]), ranked = train.toSorted((a, b) => away(a) - away(b) || a - b);
    const loss = (voters, given = voters.map(() => 1)) =>
      lossOfVoters(voters.map((i) => y[i]), given, y[row], classifies);
    if (weights) {
      return loss(
        ranked.slice(0, k),
        weights === "distance" ? ranked.slice(0, k).map((i) => 1 / away(i)) : weights,
      );
    }
    const edge = away(ranked[k - 1]),
      closer = ranked.filter((i) => away(i) < edge),
      tied = ranked.filter((i) => away(i) === edge);
    return ties === "all"
      ? loss([...closer, ...tied])
      : average(subsets(tied, k - closer.length).map((some) => loss([...closer, ...some])));
  };
}

export function integrate(f, low, high, steps = 4000) {
  let total = 0;
  for (let i = 0; i < steps; i++) total += f(low + (high - low) * (i + 0.5) / steps);
  return total * (high - low) / steps;
}
