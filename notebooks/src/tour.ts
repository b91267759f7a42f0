// %% [markdown]
// # A tour of foldwise
//
// From a CSV file to a tuned model, an honest comparison and a fit to a fraction of the rows. Every step has the same
// form, `await verb(what, data, options)`, and every result shows itself, has a `plot()`, and says whether it is exact.

// %%
import {
  compareModels,
  crossValidate,
  Dataset,
  ecv,
  fit,
  gaussianNaiveBayes,
  glm,
  knnClassifier,
  pipeline,
  randomForestClassifier,
  readCsv,
  standardize,
  subsampleFit,
  Table,
  tune,
  tuned,
} from "../../mod.ts";
import { check, dataFile } from "./support/tools.ts";

// %% [markdown]
// ## Read
//
// 569 breast biopsies, with 30 measurements of their cell nuclei. The summary shows what the reader detected; each guess
// has an option that overrides it.

// %%
const table = await readCsv(dataFile("breast_cancer"));
table;

// %% [markdown]
// A dataset says what to predict. Labels stay as they were written.

// %%
const raw = Dataset.from(table, { target: "diagnosis" }), data = raw.standardize();
data;

// %% [markdown]
// ## Tune
//
// How many neighbours should vote? Ten-fold cross-validation would hold out 57 rows ten times, and give another answer
// for every seed. `p: 57` averages over **every** way to hold out 57 rows, in closed form, from one neighbour search.

// %%
const grid = { k: [1, 3, 5, 7, 9, 11, 15, 21, 31] };
const search = await tune(knnClassifier, data, { grid, p: 57 });
check(Math.abs(search.candidates[2].risk - 0.031936) < 1e-6, "5 neighbours err on 3.19% of held-out rows");
search.plot();

// %% [markdown]
// The winner comes fitted, and takes rows in their original units.

// %%
const patients = table.toRecords().slice(17, 22), chances = search.model.probabilities(patients);
Table.from({
  diagnosis: patients.map((row) => row.diagnosis),
  predicted: search.model.predict(patients),
  "share of malignant neighbours": chances.map((row) => row[1]),
});

// %% [markdown]
// ## Judge
//
// The best risk of a search is optimistic, and the scaling above saw every row. To judge the whole procedure, make it a
// learner: it is then scaled and tuned again inside each fold.

// %%
const neighbours = pipeline(standardize(), tuned(knnClassifier, { grid, p: 50 }));
const judged = await crossValidate(neighbours, raw, { loss: ["error-rate", "auc", "brier"] });
judged;

// %% [markdown]
// ## Size a forest
//
// Twenty trees for each subsample size are enough to foresee the risk of any number of trees.

// %%
const forest = await ecv(randomForestClassifier(), data, { subsampleSizes: [50, 150, 450] });
forest.plot();

// %% [markdown]
// ## Compare
//
// A lowest error is not yet a better model. `compareModels` keeps every model that cannot be shown worse than the best.

// %%
const comparison = await compareModels({
  "naive Bayes": gaussianNaiveBayes(),
  logistic: pipeline(standardize(), glm({ family: "binomial", lambda: 1 })),
  neighbours,
  forest: randomForestClassifier({ trees: forest.ensembleSize, subsampleSize: forest.subsampleSize }),
}, raw);
check(comparison.confidenceSet.includes(comparison.lowestRisk), "the model of least error is in the set");
comparison;

// %%
comparison.plot();

// %% [markdown]
// ## Fit on a fraction
//
// Now 20,000 printed letters: is this one a vowel? A small pilot finds the rows that carry the most information, and the
// model is fitted to about a tenth of the data, with standard errors that count the sampling. With `scanCsv` in place
// of `readCsv`, the same call runs on a file larger than memory.

// %%
const shapes = (await readCsv(dataFile("letters"))).toRecords();
const letters = Dataset.from(
  shapes.map(({ letter, ...shape }) => ({ ...shape, vowel: "AEIOU".includes(String(letter)) })),
  { target: "vowel" },
);
const estimate = await subsampleFit(glm({ family: "binomial" }), letters, { size: 2000 });
estimate;

// %%
const full = await fit(glm({ family: "binomial" }), letters);
const covered = estimate.intervals(0.99).filter(({ lower, upper }, j) =>
  lower <= full.coefficients[j] && full.coefficients[j] <= upper
);
check(covered.length >= estimate.names.length - 1, "the 99% intervals hold the fit to all 20,000 rows");
estimate.plot();

// %% [markdown]
// ## Where next
//
// The [manual](../README.md#manual) has a page for each family of methods, and [the other notebooks](README.md) take one
// paper each.
