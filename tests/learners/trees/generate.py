"""Writes scikit_learn.json: trees and nearest neighbours fitted by scikit-learn. Run it in this folder."""
import json

import numpy as np
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

random = np.random.default_rng(1)
x = random.integers(-999, 999, (150, 3)) / 256
x[:, 2] = np.round(x[:, 2])
y = np.round(np.sin(x[:, 0]) + x[:, 1] * x[:, 2] / 4 + random.normal(size=150) / 3, 4)
labels = np.digitize(y, [-0.5, 0.5])
weights = np.round(random.uniform(0.5, 2, 150), 3)
new = random.integers(-999, 999, (25, 3)) / 257
limits = {"min_samples_split": 12, "max_depth": 4}
answers = {
    "x": x, "y": y, "labels": labels, "weights": weights, "new": new,
    "tree": DecisionTreeRegressor(**limits).fit(x, y, sample_weight=weights).predict(new),
    "treeOfThree": DecisionTreeClassifier(**limits).fit(x, labels, sample_weight=weights).predict_proba(new),
    "treeOfTwo": DecisionTreeClassifier(**limits).fit(x, labels > 0, sample_weight=weights).predict_proba(new),
    "knn": KNeighborsRegressor(4, weights="distance").fit(x, y).predict(new),
    "knnOfThree": KNeighborsClassifier(7).fit(x, labels).predict_proba(new),
}
with open("scikit_learn.json", "w") as file:
    json.dump({name: values.tolist() for name, values in answers.items()}, file, separators=(",", ":"))
