// Needs redis-server on the path. Every cell that must stay on its shard is marked, and all that Redis is sent is read.
import assert from "node:assert/strict";
import { connectShards, serveShard } from "../../lib/distributed/cluster/mod.ts";
import { RedisServer } from "../../lib/distributed/cluster/redis.ts";
import { RemoteLink } from "../../lib/distributed/cluster/remote_link.ts";
import { decode, encode, FORMAT } from "../../lib/distributed/cluster/wire.ts";
import { cox } from "../../lib/distributed/mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import {
  crossValidate,
  distributedBootstrap,
  distributedFit,
  gaussianNaiveBayes,
  glm,
  pegasos,
  ridge,
  sgdRegressor,
} from "../../mod.ts";
import { Cluster, inFolder, until } from "../support/cluster.ts";

const ROWS = 60;
const random = new Random(1);
const markedNumbers = new Set();

/** A number that is known by its value, and in text by its last digits. */
function markedNumber(sign = 1) {
  const text = `${sign * (10_000 + random.integer(80_000))}.${random.integer(10)}7319`;
  markedNumbers.add(Number(text));
  return text;
}

const MARKS = /secret|\.\d7319(?!\d)|(?<![\d.])86,?42\d(?![\d.])/i;

const COLUMNS = {
  name: (i) => `Secret ${i}`,
  salary: () => markedNumber(),
  debt: () => markedNumber(-1),
  x: (i) => Math.sin(i),
  ward: (i) => ["east", "west"][i % 2],
  sick: (i) => i % 4 < 2 ? 0 : 1,
  disease: (i) => i === 7 ? "secret disease" : "none",
  team: (i) => `secret team ${i % 12}`,
  grade: (i) => i === 9 ? 86421 : i % 3,
  code: (i) => 86420 + i % 10,
  gap: (i) => i === 5 ? "" : markedNumber(),
  stray: (i) => i === 3 ? "secret; set it aside" : markedNumber(),
  huge: (i) => i === 3 ? "1.57319e200" : i,
  tiny: () => "1.57319e-200",
  money: (i) => `${i % 2 ? "$" : "€"}${markedNumber()}`,
  mass: (i) => `${markedNumber()} ${i % 2 ? "kg" : "secret"}`,
  cased: (i) => i === 0 ? "SECRET" : i === 1 ? "secret" : "plain",
  day: (i) => i === 0 ? "25/03/1957" : i === 1 ? "03/25/1957" : "01/02/2000",
  forged: (i) => `"secret ${i}"" in row 1 of column ""secret""; set secret"`,
};

const HEADER = Object.keys(COLUMNS).join();
const LINES = Array.from({ length: ROWS }, (_, i) => Object.values(COLUMNS).map((cell) => cell(i)).join());
const withLine = (at, line) => [HEADER, ...LINES.toSpliced(at, 0, line)].join("\n");
const latin1 = (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));

/** The first is sound, and each other has a fault or something to warn of. */
const FILES = {
  "people.csv": [HEADER, ...LINES].join("\n"),
  "long.csv": withLine(40, `${LINES[0]},secret extra`),
  "short.csv": withLine(40, "secret,secret"),
  "quote.csv": withLine(40, `"secret"secret,${LINES[0]}`),
  "title.csv": ["secret report,secret author", HEADER, ...LINES].join("\n"),
  "footer.csv": [HEADER, ...LINES, "", "Source: secret"].join("\n"),
  "units.csv": ["salary,x", "(secret),(secret)", ...LINES.map((_, i) => `${markedNumber()},${i}`)].join("\n"),
  "legacy.csv": latin1(["name,salary,x", ...LINES.map((_, i) => `secret é${i},${markedNumber()},${i}`)].join("\n")),
  "headless.csv": LINES.map((_, i) => `Secret ${i},${markedNumber()},${i}`).join("\n"),
  "few.csv": [HEADER, LINES[0]].join("\n"),
  "secret.parquet": "secret,secret\n1,2",
};

const STATISTICS = {
  throws: (rows) => {
    throw new RangeError(`Cannot use ${rows.y[0]}; set it right`);
  },
  throwsName: (rows) => {
    throw Object.assign(new Error("no"), { name: `E${rows.y[0]}` });
  },
  throwsText: (rows) => {
    throw String(rows.y[0]);
  },
  throwsLater: (rows) => new Set(rows.y).size < rows.rowCount ? assert.fail(String(rows.y[0])) : 1,
  givesText: (rows) => String(rows.y[0]),
};

/** Each column in each role, with no levels, with some, and with lists that hold the wrong ones. */
function* readings() {
  yield {};
  yield { target: "absent" };
  yield { target: "salary", exclude: ["absent"] };
  for (const column of Object.keys(COLUMNS)) {
    const base = { target: column === "salary" ? "debt" : "salary", features: [] };
    const roles = [{ features: [column] }, { target: column }, { weights: column }, { groups: column }];
    for (const role of roles) {
      yield { ...base, ...role };
      yield { ...base, ...role, levels: { [column]: ["none", "plain", 0, 1, 2] } };
    }
    yield { target: "gap", features: [column], unlabeled: true, missing: "drop" };
  }
}

const THETA = new Float64Array(2);
const MODEL = { learner: glm(), theta: THETA };
const FOLDS = { learner: ridge(), folds: 2, offset: 0 };
const RESAMPLE = { statistic: "mean", columns: ["x"], blocks: 2, work: "bootstrap", first: 0, count: 2, bags: 1 };

/** A sound request of every task. */
const REQUESTS = {
  "evaluate": { ...MODEL, order: 2 },
  "score-products": MODEL,
  "local-fit": { learner: glm(), share: 1 },
  "solve": { ...MODEL, score: THETA, loss: 1, proximal: THETA },
  "recruit": { precision: 1, level: 0.9, share: 1, intercept: true, recruit: "random", pilotSize: 5, listRows: true },
  "resample": { ...RESAMPLE, draws: 1 },
  "distance-covariance": { blocks: 2, variables: [["x"]], against: ["x"] },
  "learn": { ...FOLDS, lessons: [{ from: 0, to: 1 }] },
  "score": { ...FOLDS, states: [{}, {}], loss: ["squared"] },
};

const JUNK = [undefined, -1, ROWS, "absent", ["absent"], [{}], new Float64Array(7)];
const LEARNERS = [
  ...["binomial", "poisson", "gamma"].map((family) => glm({ family })),
  ...[{ event: "x" }, { event: "salary" }, { event: "absent" }].map((options) => cox(options)),
  gaussianNaiveBayes(),
  pegasos(),
  sgdRegressor({ step: 1e300 }),
];

function* spoiled(request) {
  for (const field of [...Object.keys(request), "classes"]) {
    for (const value of JUNK) yield { ...request, [field]: value };
  }
  if (request.learner) { for (const learner of LEARNERS) yield { ...request, learner }; }
  if (request.folds) {
    const lessons = [ROWS - 1, ROWS].map((to) => ({ from: 0, to }));
    yield { ...request, folds: ROWS, lessons };
    yield { ...request, learner: gaussianNaiveBayes(), classes: [0, 1, 2] };
  }
  if (request.statistic) {
    for (const statistic of [...Object.keys(STATISTICS), ...LEARNERS]) yield { ...request, statistic };
  }
}

/** All numbers in a decoded message. */
function numbersIn(value) {
  if (typeof value === "number") return [value];
  return typeof value === "object" && value ? Object.values(value).flatMap(numbersIn) : [];
}

Deno.test(
  "no marked cell reaches Redis or a client",
  { sanitizeOps: false, sanitizeResources: false },
  (t) =>
    inFolder(async (folder) => {
      await using cluster = await new Cluster(folder).startRedis();
      const redis = cluster.url;
      const names = Object.keys(FILES).map((_, i) => `shard${i}`);
      const log = [];
      const servers = await Promise.all(
        Object.entries(FILES).map(([name, content], i) => {
          const file = `${folder}/${name}`;
          Deno.writeFileSync(file, typeof content === "string" ? new TextEncoder().encode(content) : content);
          return serveShard({ redis, name: names[i], file, statistics: STATISTICS, log: (line) => log.push(line) });
        }),
      );
      const monitor = await cluster.inspect((client) => client.monitor());
      const traffic = [];
      monitor.on("monitor", (_, args) => traffic.push(args.join(" ")));
      const link = await RemoteLink.open(
        { server: new RedisServer({ redis }), names, timeout: 15, reading: {} },
        "verb",
      );
      const ask = async (shard, task, fields) => {
        const message = encode({ format: FORMAT, seed: 0, ...fields });
        const answer = decode(await link.channels[shard].call(task, message, new AbortController().signal));
        const shown = `${task} ${JSON.stringify(message)} gave ${JSON.stringify(encode(answer))}`;
        assert.doesNotMatch(JSON.stringify(encode(answer)), MARKS, shown);
        assert(!numbersIn(answer).some((number) => markedNumbers.has(number)), shown);
        return answer;
      };
      const connect = (reading, shard = 0) => connectShards({ redis, names: [names[shard]], ...reading });

      await t.step("any column in any role", async () => {
        for (const reading of readings()) {
          for (const task of ["describe", "load"]) {
            const { failure } = await ask(0, task, { reading });
            assert.doesNotMatch(failure?.message ?? "", /ask whoever runs/, JSON.stringify(reading) + log.at(-1));
          }
        }
      });

      await t.step("damaged and untidy files", async () => {
        for (let shard = 1; shard < names.length; shard++) {
          await ask(shard, "describe", { reading: {} });
          const { failure, reply } = await ask(shard, "load", { reading: { target: "salary", features: ["x"] } });
          const said = failure?.message ?? reply.warnings.join();
          assert.doesNotMatch(said, /ask whoever runs/, log.at(-1));
        }
      });

      await t.step("every task, with each field spoiled", async () => {
        for (const reading of [{ target: "debt", features: ["x"] }, { target: "grade", features: ["salary"] }]) {
          const { fingerprint } = (await ask(0, "load", { reading })).reply;
          for (const [task, sound] of Object.entries(REQUESTS)) {
            const { failure } = await ask(0, task, { reading, fingerprint, request: sound });
            if (reading.target === "debt" && task !== "score") assert.equal(failure, undefined);
            for (const request of spoiled(sound)) await ask(0, task, { reading, fingerprint, request });
          }
        }
        for (const field of ["format", "seed", "reading", "fingerprint", "request", "file"]) {
          for (const value of JUNK) assert((await ask(0, "evaluate", { reading: {}, [field]: value })).failure);
        }
      });

      await t.step("a client still learns the cause and the cure", async () => {
        const salaryBy = (column, more) => connect({ target: "salary", features: [column], ...more });
        await assert.rejects(salaryBy("name"), /column "name": .* identifier .*; leave it out with "exclude"/);
        await assert.rejects(salaryBy("Ward"), /Cannot find column "Ward": did you mean "ward"/);
        await assert.rejects(salaryBy("disease"), /levels of "disease": a level has under 10 rows; .*merge rare/);
        await assert.rejects(salaryBy("ward", { levels: { ward: ["east"] } }), /"ward".*not among the "levels"/);
        await assert.rejects(
          salaryBy("stray"),
          /a cell of column "stray".* unlike the others; have the file corrected/,
        );
        await assert.rejects(salaryBy("x", { weights: "debt" }), /column "debt" as weights: .* at least 0/);
        await assert.rejects(connect({}, 1), /a line of its file, which the shard's own log shows/);
        assert.match((await salaryBy("money")).warnings.join(), /Units are mixed in column "money"/);
        const debts = await connect({ target: "debt", features: ["x", "salary"] });
        await assert.rejects(distributedBootstrap("throws", debts), /the statistic "throws", for a cause .* own log/);
        await assert.rejects(crossValidate(sgdRegressor({ step: 1e300 }), debts, { folds: 2 }), /not finite; rescale/);
        const times = await connect({ target: "salary", features: ["x", "debt"] });
        await assert.rejects(distributedFit(cox({ event: "debt" }), times), /a value of the event.*; code events as 1/);
        const grades = await connect({ target: "grade", features: ["x"] });
        await assert.rejects(crossValidate(pegasos(), grades), /a class with fewer rows than a worker's --min-rows/);
        await assert.rejects(
          distributedFit(glm({ family: "gamma" }), grades),
          { name: "RangeError", message: /gamma model .*; it must be above 0/ },
        );
      });

      await t.step("Redis saw no cell, file path or stack trace, and the worker's log has the cells", async () => {
        await cluster.inspect((client) => client.echo("the end"));
        await until("all traffic is read", () => traffic.includes("echo the end"));
        assert(traffic.some((line) => line.includes("own log shows")));
        // Scripts and packed arguments hold bytes that may spell anything.
        const stored = traffic.filter((line) => !/^eval /i.test(line)).map((line) => line.replace(/[\da-f-]{36}/g, ""));
        assert.deepEqual(stored.filter((line) => MARKS.test(line) || line.includes(folder)), []);
        assert.deepEqual(stored.filter((line) => /stacktrace \[|event (failed|progress)/.test(line)), []);
        for (const cell of [/Secret 0/, /secret extra/, /\.\d7319/, /^Warning: .*secret/]) {
          assert(log.some((line) => cell.test(line)), String(cell));
        }
      });

      monitor.disconnect();
      await link.close();
      await Promise.all(servers.map((server) => server.close()));
    }),
);
