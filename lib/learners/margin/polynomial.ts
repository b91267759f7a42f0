import type { Dataset } from "../../data/dataset.ts";
import { zeros } from "../../numeric/matrix.ts";
import { rowStart } from "../../numeric/rows.ts";

const MOST_TERMS = 2000;

/** `data` with every product of up to `degree` features, the lower degrees first. */
export function withProducts(data: Dataset, degree: number): Dataset {
  if (degree === 1) return data;
  const names = data.featureNames;
  const terms = names.map((name, last) => ({ name, last, parent: -1, degree: 1 }));
  for (let parent = 0; terms[parent]?.degree < degree; parent++) {
    for (let last = terms[parent].last; last < names.length; last++) {
      terms.push({ name: `${terms[parent].name} × ${names[last]}`, last, parent, degree: terms[parent].degree + 1 });
    }
    if (terms.length > MOST_TERMS) {
      throw new RangeError(
        `Cannot expand ${names.length} features to degree ${degree}: that makes over ${MOST_TERMS} terms; ` +
          `lower "degree", or pass fewer features`,
      );
    }
  }
  const products = zeros(data.rowCount, terms.length);
  const { values } = products;
  for (let i = 0, at = 0; i < data.rowCount; i++) {
    const source = rowStart(data, i);
    const first = at;
    for (const { last, parent } of terms) {
      values[at++] = data.values[source + last] * (parent < 0 ? 1 : values[first + parent]);
    }
  }
  return data.withFeatures(products, terms.map((term) => term.name));
}
