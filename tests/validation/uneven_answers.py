"""Writes uneven_answers.json, for folds that lack a class and rows that have a time: python3 uneven_answers.py"""
import json
import warnings

import numpy as np
from sklearn import metrics as m
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, LeaveOneOut, LeavePOut, PredefinedSplit, TimeSeriesSplit
from sklearn.model_selection import cross_val_predict, cross_val_score

warnings.simplefilter("ignore")
random = np.random.default_rng(2)
n = 80
folds = np.arange(n) % 10
split = PredefinedSplit(folds)
weights = random.integers(1, 4, n)

# Eight positives, in the first eight of ten folds.
rare = (np.arange(n) < 8).astype(int)
x = (random.normal(size=(n, 2)) + rare[:, None] * [0.9, 0]).round(3)
logistic = LogisticRegression(C=1e-4, solver="newton-cholesky", tol=1e-14)
chances = lambda cv: cross_val_predict(logistic, x, rare, cv=cv, method="predict_proba")[:, 1]
held_out = chances(split)
fold_areas = lambda w: [m.roc_auc_score(rare[folds == k], held_out[folds == k], sample_weight=w[folds == k]) for k in range(8)]
few = {
    "x": x, "y": rare, "chances": held_out,
    "foldAreas": fold_areas(np.ones(n)),
    "weightedArea": np.average(fold_areas(weights), weights=[weights[folds == k].mean() for k in range(8)]),
    "pooledArea": m.roc_auc_score(rare, held_out),
    "leaveOneOutArea": m.roc_auc_score(rare, chances(LeaveOneOut())),
    "leavePairOutArea": np.nanmean(cross_val_score(logistic, x[:20], rare[:20], cv=LeavePOut(2), scoring="roc_auc")),
}

# Stored chances of four classes. The first half of the rows never has the last class, nor is it predicted there.
truth = np.concatenate([np.arange(40) % 3, np.arange(40) % 4])
raw = random.random((n, 4)) + 0.4 * np.eye(4)[truth]
raw[:40, 3] *= 0.01
given = raw / raw.sum(axis=1, keepdims=True)
called = given.argmax(axis=1)


def over_present(rows):
    y, present = truth[rows], np.unique(truth[rows])
    macro = lambda score: score(y, called[rows], labels=present, average="macro")
    return {
        "balanced-accuracy": m.balanced_accuracy_score(y, called[rows]),
        "precision": macro(m.precision_score), "recall": macro(m.recall_score), "f1": macro(m.f1_score),
        "auc": np.mean([m.roc_auc_score(y == c, given[rows, c]) for c in present]),
    }


classes = {
    "y": truth, "chances": given,
    "first": over_present(slice(0, 40)), "second": over_present(slice(40, n)), "all": over_present(slice(0, n)),
}

# A drifting series, oldest first, and 26 days of uneven length.
series_x = random.normal(size=(n, 6)).round(3)
series_y = (np.linspace(1, -0.5, n) * series_x[:, 0] + random.normal(scale=0.5, size=n)).round(3)
days = np.sort(np.concatenate([np.arange(26), random.integers(0, 26, n - 26)]))
by_day = [
    (np.flatnonzero(np.isin(days, train)), np.flatnonzero(np.isin(days, test)))
    for train, test in TimeSeriesSplit(4, gap=1, max_train_size=9).split(np.arange(26))
]
squared = "neg_mean_squared_error"
lambdas = np.logspace(-1, 3, 17)


def nested(train, test):
    inner = TimeSeriesSplit(5, test_size=len(train) // 10)
    search = GridSearchCV(Ridge(), {"alpha": lambdas}, cv=inner, scoring=squared).fit(series_x[train], series_y[train])
    return -search.score(series_x[test], series_y[test])


series = {
    "x": series_x, "y": series_y, "days": days, "lambdas": lambdas,
    "daySplits": by_day,
    "dayRisks": -cross_val_score(Ridge(), series_x, series_y, cv=by_day, scoring=squared),
    "nestedRisks": [nested(train, test) for train, test in TimeSeriesSplit(3).split(series_x)],
}

# The first fold has one row of positive weight.
sparse = np.where((folds == 0) & (np.arange(n) > 0), 0, weights)
predicted = cross_val_predict(Ridge(), series_x, series_y, cv=split, fit_params={"sample_weight": sparse})
answers = {
    "folds": folds, "weights": weights, "few": few, "classes": classes, "series": series,
    "sparse": {"weights": sparse, "rSquared": m.r2_score(series_y, predicted, sample_weight=sparse)},
}
with open("uneven_answers.json", "w") as file:
    json.dump(answers, file, default=lambda array: array.tolist(), separators=(",", ":"))
