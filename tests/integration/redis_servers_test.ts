// Needs redis-server and openssl on the path.
import assert from "node:assert/strict";
import { connectShards, serveShard } from "../../lib/distributed/cluster/mod.ts";
import { distributedFit, glm } from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { Cluster, freePort, inFolder, manualRules } from "../support/cluster.ts";

const UNSANITIZED = { sanitizeOps: false, sanitizeResources: false };
const ROLES = { names: ["north"], target: "y" };

/** A file in which y = 3 + 2 x. */
function writeLine(folder) {
  const file = `${folder}/north.csv`;
  Deno.writeTextFileSync(file, ["x,y", ...Array.from({ length: 30 }, (_, x) => `${x},${3 + 2 * x}`)].join("\n"));
  return file;
}

async function assertFits(options) {
  const shards = await connectShards({ ...options, ...ROLES });
  assertClose((await distributedFit(glm(), shards)).coefficients, [3, 2], 1e-9);
}

async function assertWorks(file, options, workerOptions = options) {
  const log = [];
  const server = await serveShard({ ...workerOptions, name: "north", file, log: (line) => log.push(line) });
  await assertFits(options).finally(() => server.close());
  assert.deepEqual(log, []);
}

async function assertRefused(file, options, pattern, sides = ["worker", "client"]) {
  const attempts = {
    worker: async () => (await serveShard({ ...options, name: "north", file })).close(),
    client: () => connectShards({ ...options, ...ROLES }),
  };
  for (const side of sides) {
    await assert.rejects(attempts[side], (error) => {
      assert.match(error.message, pattern, `${side}: ${error.message}`);
      assert.doesNotMatch(Deno.inspect(error, { depth: 9 }), /7c1e|BEGIN/);
      return true;
    });
  }
}

Deno.test("a Redis user works, or is told what it lacks", UNSANITIZED, (t) =>
  inFolder(async (folder) => {
    await using cluster = await new Cluster(folder).startRedis();
    const file = writeLine(folder);
    let users = 0;
    const userWith = async (...rules) => {
      const user = `user${users++}`;
      await cluster.inspect((client) => client.call("ACL", "SETUSER", user, "on", `>${cluster.password}`, ...rules));
      return { redis: cluster.urlWith(cluster.password, user) };
    };

    await t.step("INFO, CLIENT and TIME are not needed", async () => {
      await assertWorks(file, await userWith("~*", "+@all", "-info", "-client", "-time", "-@dangerous"));
    });

    await t.step("each side needs only its own commands, and a worker only its shard's keys", async () => {
      const worker = await userWith(...manualRules(), "-xread", "-time", "resetkeys", "~foldwise:north:*");
      await assertWorks(file, await userWith(...manualRules(), "-bzpopmin"), worker);
    });

    await t.step("any other command of the manual's list is named if it is denied", async () => {
      for (const rule of manualRules().filter((rule) => rule.startsWith("+") && rule !== "+time")) {
        const command = rule.slice(1);
        const sides = { bzpopmin: ["worker"], xread: ["client"] }[command];
        const pattern = new RegExp(`does not let this user run (scripts \\()?${command.toUpperCase()}\\b.*; grant`);
        await assertRefused(file, await userWith(...manualRules(), `-${command}`), pattern, sides);
      }
    });

    await t.step("a worker that cannot run scripts ends without saying that it serves", async () => {
      const { redis } = await userWith("~*", "+@all", "-@scripting");
      const worker = cluster.command(["--redis", redis, "--name", "north", file]);
      assert.equal(await worker.exit, 1);
      assert.match(worker.output, /does not let this user run scripts/);
      assert.doesNotMatch(worker.output, /Serving/);
    });

    await t.step("keys and databases", async () => {
      await assertRefused(file, await userWith("~other:*", "+@all"), /grant ~foldwise:\*/);
      await assertRefused(file, { redis: `${(await userWith(...manualRules())).redis}/1` }, /run SELECT/);
      await assertWorks(file, { redis: `${(await userWith(...manualRules(), "+select")).redis}/1` });
      await assertRefused(file, { redis: `${cluster.url}/99` }, /no database of that number/);
    });

    await t.step("a command that is withdrawn after set-up is named", async () => {
      const server = await serveShard({ redis: cluster.url, name: "north", file });
      const options = await userWith(...manualRules());
      const shards = await connectShards({ ...options, ...ROLES });
      await cluster.inspect((client) => client.call("ACL", "SETUSER", new URL(options.redis).username, "-xread"));
      await assert.rejects(distributedFit(glm(), shards), /Shard "north": .* run XREAD/).finally(() => server.close());
    });

    await t.step("a replica is named", async () => {
      await using primary = await new Cluster(folder).startRedis();
      await cluster.inspect((client) => client.replicaof("127.0.0.1", primary.port));
      await assertRefused(file, { redis: cluster.url }, /read-only replica/);
    });
  }));

Deno.test("a server on which INFO and CLIENT do not exist works", UNSANITIZED, () =>
  inFolder(async (folder) => {
    const renames = ["INFO", "CLIENT"].flatMap((command) => ["--rename-command", command, ""]);
    await using cluster = await new Cluster(folder).startRedis(renames);
    await assertWorks(writeLine(folder), { redis: cluster.url });
  }));

Deno.test(
  "cluster mode is named, whether or not the node holds the slots",
  UNSANITIZED,
  () =>
    inFolder(async (folder) => {
      const settings = ["--cluster-enabled", "yes", "--cluster-port", String(freePort())];
      await using cluster = await new Cluster(folder).startRedis(settings);
      const file = writeLine(folder);
      await assertRefused(file, { redis: cluster.url }, /is in cluster mode.*cluster-enabled no/);
      await cluster.inspect((client) => client.call("CLUSTER", "ADDSLOTSRANGE", 0, 16383));
      await assertRefused(file, { redis: cluster.url }, /is in cluster mode/);
      await assertRefused(file, { redis: `${cluster.url}/1` }, /is in cluster mode/);
    }),
);

/** Makes a certificate and its key, signed by `issuer` or else by itself. */
async function certify(folder, name, issuer) {
  const certificate = `${folder}/${name}.pem`;
  const key = `${folder}/${name}.key`;
  const request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "1"];
  const extensions = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"];
  const signing = issuer ? ["-CA", issuer.certificate, "-CAkey", issuer.key, ...extensions] : [];
  const args = [...request, "-subj", `/CN=${name}`, "-keyout", key, "-out", certificate, ...signing];
  assert((await new Deno.Command("openssl", { args }).output()).success);
  return { certificate, key };
}

Deno.test("TLS", UNSANITIZED, (t) =>
  inFolder(async (folder) => {
    const file = writeLine(folder);
    const authority = await certify(folder, "authority");
    const server = await certify(folder, "redis", authority);
    const certificateAuthority = Deno.readTextFileSync(authority.certificate);
    const shown = ({ certificate, key }) => ({
      clientCertificate: Deno.readTextFileSync(certificate),
      clientKey: Deno.readTextFileSync(key),
    });

    await t.step("works with a given authority, and an unknown certificate is refused", async () => {
      await using cluster = await new Cluster(folder, server).startRedis();
      await cluster.startWorker("north", file, ["--ca", authority.certificate]);
      await assertFits({ redis: cluster.url, certificateAuthority });
      await assertRefused(file, { redis: cluster.url }, /shard "north".*(certificate|issuer)/i);
    });

    for (const protocol of ["TLSv1.2", "TLSv1.3"]) {
      await t.step(`a client certificate works under ${protocol}, and a missing or wrong one is named`, async () => {
        const tls = { ...server, clientAuthority: authority.certificate };
        await using cluster = await new Cluster(folder, tls).startRedis(["--tls-protocols", protocol]);
        const options = { redis: cluster.url, certificateAuthority };
        const own = await certify(folder, "client", authority);
        const stranger = await certify(folder, "stranger", await certify(folder, "other"));
        const flags = ["--ca", authority.certificate, "--cert", own.certificate, "--key", own.key];
        await cluster.startWorker("north", file, flags);
        await assertFits({ ...options, ...shown(own) });
        await assertRefused(file, options, /wants a client certificate; set "clientCertificate".*--cert/);
        await assertRefused(file, { ...options, ...shown(stranger) }, /refused the client certificate/);
        await assertRefused(file, { ...options, ...shown(own), clientKey: undefined }, /set both/);
        await assertRefused(file, { ...options, ...shown({ ...own, key: stranger.key }) }, /key does not belong/);
      });
    }
  }));
