// Learners and steps as a user of the release writes them.

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Predicts a shrunken weighted mean. It has no shortcuts. */
export function ownMean({ shrink = 0 } = {}) {
  return {
    name: "ownMean",
    settings: { shrink },
    fit: (data) => ({ level: finish(update(init(), data), shrink) }),
    predict: ({ level }, data) => new Array(data.rowCount).fill(level),
  };
}

const init = () => ({ total: 0, weight: 0 });
const finish = ({ total, weight }, shrink) => total / (weight + shrink);

function update(running, rows) {
  rows.y.forEach((y, i) => {
    const weight = rows.weights?.[i] ?? 1;
    running.total += weight * y;
    running.weight += weight;
  });
  return running;
}

export function ownMerging({ shrink = 0 } = {}) {
  const merge = (a, b) => ({ total: a.total + b.total, weight: a.weight + b.weight });
  const incremental = { init, update, merge, finish: (running) => ({ level: finish(running, shrink) }) };
  return { ...ownMean({ shrink }), incremental };
}

export function ownOrderFree({ shrink = 0 } = {}) {
  const { merge: _, ...incremental } = ownMerging({ shrink }).incremental;
  return { ...ownMean({ shrink }), incremental: { ...incremental, orderFree: true } };
}

/** Exponential smoothing, whose answer depends on the order of the rows. */
export function ownOnline({ rate = 0.1, undoes = false } = {}) {
  const start = () => ({ level: 0 });
  const learn = (state, rows) => {
    for (const y of rows.y) state.level += rate * (y - state.level);
    return state;
  };
  const save = (state) => {
    const { level } = state;
    return () => state.level = level;
  };
  const clone = (state) => ({ ...state });
  return {
    name: "ownOnline",
    takesWeights: false,
    fit: (data) => learn(start(), data),
    predict: ({ level }, data) => new Float64Array(data.rowCount).fill(level),
    incremental: { init: start, update: learn, ...undoes ? { save } : { clone } },
  };
}

const MEAN_FORMULAS = {
  leaveOneOut: (learners, data) =>
    learners.map(({ settings }) => ({
      values: data.y.map((y) => (sum(data.y) - y) / (data.rowCount - 1 + settings.shrink)),
    })),
};

export const ownClosedForm = (settings) => ({ ...ownMean(settings), closedForm: MEAN_FORMULAS });

/** The plain mean, with each row's squared error averaged over all the splits that hold it out. */
export function ownLeavePOut() {
  const rowLosses = ({ y, rowCount }, p) =>
    y.map((target, row) => {
      const others = y.filter((_, i) => i !== row);
      const mean = sum(others) / others.length;
      const variance = sum(others.map((value) => (value - mean) ** 2)) / (others.length - 1);
      return (target - mean) ** 2 + variance * (1 / (rowCount - p) - 1 / others.length);
    });
  const leavePOut = (learners, data, ps) => learners.map(() => ps.map((p) => rowLosses(data, p)));
  return { ...ownMean(), closedForm: { losses: () => ["squared"], leavePOut } };
}

/** Predicts the classes' shares. Its state holds every kind of value that a saved model may. */
export function ownClassifier() {
  return {
    name: "ownClassifier",
    task: "classification",
    async fit(data, job) {
      await job.checkpoint();
      const shares = Float64Array.from(data.classes, (_, code) => sum(data.y.map((y) => y === code)) / data.rowCount);
      return {
        shares: new Map([["all", shares]]),
        leaders: new Set([shares.indexOf(Math.max(...shares))]),
        odd: { $: [NaN, -Infinity, -0, undefined], day: new Date(86_400_000), codes: Int32Array.of(1, -2) },
      };
    },
    predict({ leaders, odd }, data) {
      const [nan, infinity, zero, nothing] = odd.$;
      const isIntact = Number.isNaN(nan) && infinity === -Infinity && Object.is(zero, -0) && nothing === undefined &&
        odd.day.getTime() === 86_400_000 && odd.codes instanceof Int32Array && odd.codes[1] === -2;
      if (!isIntact) throw new Error("The state has changed");
      return new Array(data.rowCount).fill([...leaders][0]);
    },
    probabilities: ({ shares }, data) => Array.from({ length: data.rowCount }, () => [...shares.get("all")]).flat(),
  };
}

export const ownStep = {
  name: "squares",
  fit: (data) => sum(data.column(0)) / data.rowCount,
  transform: (center, data) =>
    Array.from({ length: data.rowCount }, (_, i) => [...data.row(i), (data.row(i)[0] - center) ** 2]),
};

export const ownLoss = ({ mEstimator }) =>
  mEstimator({
    loss: ([level, slope], [x], y) => Math.hypot(1, y - level - slope * x),
    predict: ([level, slope], [x]) => level + slope * x,
    start: { level: 1, slope: 1 },
  });

export const ownCurve = ({ nonlinearLeastSquares }) =>
  nonlinearLeastSquares({
    mean: ([size, rate], [x]) => size * Math.exp(rate * x),
    gradient: ([size, rate], [x]) => [Math.exp(rate * x), size * x * Math.exp(rate * x)],
    start: { size: 2, rate: 0.5 },
  });

/** Keeps its training rows, so that its state holds a Dataset, and reads every part of the nearest row. */
export function ownNearest() {
  const nearest = (rows, x) => {
    const distances = rows.column("a").map((value) => Math.abs(value - x));
    const row = distances.indexOf(Math.min(...distances));
    return rows.y[row] * rows.weights[row] + sum(rows.row(row)) + rows.groups[row];
  };
  return {
    name: "ownNearest",
    fit: (data) => data,
    predict: (rows, data) => data.column("a").map((x) => nearest(rows, x)),
  };
}
