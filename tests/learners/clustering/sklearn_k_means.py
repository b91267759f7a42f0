"""Writes sklearn_k_means.json: scikit-learn's KMeans from given starts. Run it in this folder."""
import json

import numpy as np
from sklearn.cluster import KMeans

random = np.random.default_rng(4)
x = (random.normal(size=(203, 3)) + 2 * random.integers(0, 2, size=(203, 3))).round(2)
weights = random.uniform(0.1, 4, size=203).round(2)
fits = []
for k, weighted in [(1, True), (3, False), (5, True), (9, False)]:
    model = KMeans(k, init=x[:k], n_init=1, tol=0).fit(x, sample_weight=weights if weighted else None)
    fits.append({"k": k, "weighted": weighted, "centers": model.cluster_centers_.tolist(),
                 "inertia": model.inertia_, "labels": model.labels_.tolist()})
with open("sklearn_k_means.json", "w") as file:
    json.dump({"x": x.tolist(), "weights": weights.tolist(), "fits": fits}, file, separators=(",", ":"))
