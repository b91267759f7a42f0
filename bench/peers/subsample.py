"""Logistic regression on all rows, by the faster of scikit-learn's two best solvers."""
import numpy as np
import sklearn
from harness import array, report, settings
from sklearn.linear_model import LogisticRegression

x, y = array("x", settings["columns"]), array("y")
report(
    [
        lambda solver=solver: LogisticRegression(penalty=None, solver=solver).fit(x, y)
        for solver in ("lbfgs", "newton-cholesky")
    ],
    lambda model: {"slopeError": float(np.sqrt(np.mean((model.coef_ - settings["slope"]) ** 2)))},
    f"scikit-learn {sklearn.__version__}",
)
