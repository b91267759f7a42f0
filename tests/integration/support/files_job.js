// The part of the main job that reads and writes the working directory. It follows main_job.js.

const patients = await foldwise.readTable("patients.csv");
await foldwise.writeCsv(patients, "copy.csv");
answers.tables = [];
for (const path of ["copy.csv", "rows.parquet", "book.xlsx"]) {
  answers.tables.push((await foldwise.readTable(path)).toRecords());
}

const rows = patients.toRecords().slice(0, 5);
const learner = foldwise.pipeline(foldwise.standardize(), foldwise.ridge({ lambda: 1 }));
const model = await foldwise.fit(learner, foldwise.Dataset.from(patients, { target: "progression" }));
await foldwise.saveModel(model, "fitted.json");
answers.predictions = [];
for (const path of ["fitted.json", "given.json"]) {
  answers.predictions.push([...(await foldwise.loadModel(path)).predict(rows)]);
}

await together.plot().save("chart.svg");
answers.missingFile = await foldwise.readCsv("nowhere.csv").catch((error) => error.message);
