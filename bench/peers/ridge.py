"""Exact leave-one-out over a grid of penalties. For tall data RidgeCV's "svd" mode is the only one that fits in memory."""
import sklearn
from harness import array, report, settings
from sklearn.linear_model import RidgeCV

x, y = array("x", settings["columns"]), array("y")
report(
    [lambda: RidgeCV(alphas=settings["lambdas"], gcv_mode="svd").fit(x, y)],
    lambda model: {"lambda": model.alpha_, "risk": -model.best_score_},
    f"scikit-learn {sklearn.__version__}",
)
