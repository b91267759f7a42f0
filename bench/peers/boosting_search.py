import itertools
import os

import numpy as np
import xgboost
from harness import array, report, settings

PATIENCE = 20

x, y, labels = array("x", 30), array("y"), array("folds")
folds = [(np.flatnonzero(labels != fold), np.flatnonzero(labels == fold)) for fold in np.unique(labels)]
shared = {
    "tree_method": "hist",
    "grow_policy": "lossguide",
    "max_depth": 0,
    "min_child_weight": settings["minLeaf"],
    "lambda": settings["lambda"],
    "base_score": y.mean(),
    "nthread": os.cpu_count(),
}


def search():
    matrix = xgboost.DMatrix(x, y)
    tried = []
    for leaves, rate in itertools.product(settings["leaves"], settings["learningRates"]):
        parameters = {**shared, "max_leaves": leaves, "eta": rate}
        curve = xgboost.cv(parameters, matrix, settings["mostRounds"], folds=folds, early_stopping_rounds=PATIENCE)
        errors = curve["test-rmse-mean"].to_numpy()
        tried.append((errors.min() ** 2, int(errors.argmin()) + 1, parameters))
    risk, rounds, parameters = min(tried, key=lambda trial: trial[0])
    return risk, rounds, parameters, xgboost.train(parameters, matrix, rounds)


def answer(outcome):
    risk, rounds, parameters, model = outcome
    error = np.mean((model.predict(xgboost.DMatrix(array("test_x", 30))) - array("test_y")) ** 2)
    chosen = {"leaves": parameters["max_leaves"], "learningRate": parameters["eta"], "rounds": rounds}
    return {**chosen, "risk": float(risk), "test error": float(error)}


report([search], answer, f"XGBoost {xgboost.__version__}")
