import { Responder } from "../../lib/distributed/cluster/responder.ts";
import { decode, encode, FORMAT } from "../../lib/distributed/cluster/wire.ts";
import { Store, tableOpener } from "../../lib/distributed/store.ts";

export const sent = (value) => JSON.parse(JSON.stringify(encode(value)));

/** A worker for a table, without Redis. `ask` loads the rows under `reading` first, as a client does. */
export function shardOf(table, { reading = { target: "y", features: ["x"] }, ...config } = {}) {
  const log = [];
  const responder = new Responder({
    name: "north",
    store: new Store(tableOpener(table)),
    columnNames: () => Promise.resolve(Object.keys(table)),
    minRows: 10,
    log: (message) => log.push(message),
    ...config,
  });
  const raw = async (task, data, id = crypto.randomUUID()) => decode(await responder.respond(id, task, data));
  const ask = async (task, request, { id, ...changes } = {}) => {
    const envelope = { format: FORMAT, seed: 0, reading };
    const fingerprint = (await raw("load", sent(envelope))).reply?.fingerprint;
    return raw(task, sent({ ...envelope, fingerprint, request, ...changes }), id);
  };
  return { raw, ask, log };
}
