"""Exact leave-one-out over a grid of penalties. RidgeCV's "svd" mode suits tall data, and "eigen" wide data."""
import sklearn
from harness import array, report, settings
from sklearn.linear_model import RidgeCV

x, y = array("x", settings["columns"]), array("y")
mode = "svd" if x.shape[0] > x.shape[1] else "eigen"
report(
    [lambda: RidgeCV(alphas=settings["lambdas"], gcv_mode=mode).fit(x, y)],
    lambda model: {"lambda": model.alpha_, "risk": -model.best_score_},
    f"scikit-learn {sklearn.__version__}",
)
