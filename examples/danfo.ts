/**
 * From a danfojs DataFrame to a model, and from its result back to a DataFrame.
 * Usage: deno run --allow-all examples/danfo.ts
 */
import dfd from "npm:danfojs@1.1.2";
import { Dataset, fit, glm, readCsv } from "../mod.ts";

const patients = new dfd.DataFrame((await readCsv(new URL("../data/diabetes.csv", import.meta.url))).toRecords());
const older = patients.query(patients["age"].ge(50));

const model = await fit(glm(), Dataset.from(older, { target: "progression", features: ["bmi", "bp", "s5"] }));
new dfd.DataFrame(model.toRecords()).print();
