"""Writes sklearn_answers.json: python3 sklearn_answers.py"""
import json

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, Ridge
from sklearn.model_selection import LeaveOneOut, PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

random = np.random.default_rng(2)
n = 40
x = (random.normal(size=(n, 5)) * [1, 30, 0.01, 4, 1] + [0, 1000, 0, -7, 0]).round(5)
y = (x[:, 0] + x[:, 1] / 20 - 80 * x[:, 2] + random.normal(size=n)).round(3)
x[3, 3] = 400  # An outlier.
x[:, 4] = np.arange(n) == 11  # Constant without one row.
holes = np.where(random.random(x.shape) < [0.2, 0.4, 0, 0, 0], np.nan, x)
holes[6, 2] = np.nan  # The training rows of one fold have no gap here.
folds = np.arange(n) % 4

STEPS = {
    "scale": StandardScaler,
    "mean": SimpleImputer,
    "median": lambda: SimpleImputer(strategy="median"),
    "mean+": lambda: SimpleImputer(add_indicator=True),
    "median+": lambda: SimpleImputer(strategy="median", add_indicator=True),
    "ridge": lambda: Ridge(alpha=3),
    "lasso": lambda: Lasso(alpha=0.1, tol=1e-15, max_iter=10**6),
    "knn": lambda: KNeighborsRegressor(3, weights="distance", algorithm="kd_tree"),
}
PIPELINES = [
    "scale ridge", "scale lasso", "scale knn", "mean ridge", "mean scale ridge", "scale mean ridge",
    "median scale ridge", "scale median ridge", "mean+ scale ridge", "scale median+ ridge", "mean+ scale lasso",
]


def predictions(names, split):
    model = make_pipeline(*(STEPS[name]() for name in names.split()))
    return cross_val_predict(model, holes if "me" in names else x, y, cv=split)


answers = {
    "x": x, "y": y, "folds": folds, "holes": np.where(np.isnan(holes), None, holes),
    "pipelines": {
        names: {"folds": predictions(names, PredefinedSplit(folds)), "loo": predictions(names, LeaveOneOut())}
        for names in PIPELINES
    },
}
with open("sklearn_answers.json", "w") as file:
    json.dump(answers, file, default=lambda array: array.tolist(), separators=(",", ":"))
