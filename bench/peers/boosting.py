import os

import numpy as np
import xgboost
from harness import array, report, settings

x, y = array("x", 30), array("y")
parameters = {
    "tree_method": "hist",
    "grow_policy": "lossguide",
    "max_depth": 0,
    "max_leaves": settings["leaves"],
    "eta": settings["learningRate"],
    "min_child_weight": settings["minLeaf"],
    "lambda": settings["lambda"],
    "base_score": y.mean(),
}


def with_matrix(matrix, threads):
    return lambda: xgboost.train({**parameters, "nthread": threads}, matrix(x, y, nthread=threads), settings["rounds"])


def answer(model):
    return {"test error": float(np.mean((model.predict(xgboost.DMatrix(array("test_x", 30))) - array("test_y")) ** 2))}


runs = [with_matrix(matrix, os.cpu_count()) for matrix in (xgboost.DMatrix, xgboost.QuantileDMatrix)]
report(runs, answer, f"XGBoost {xgboost.__version__}")
