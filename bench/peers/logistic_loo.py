"""Ten-fold cross-validation over a grid of penalties, with threads in BLAS or a process for each core."""
import sklearn
from harness import array, report, settings
from sklearn.linear_model import LogisticRegressionCV

x, y = array("x", settings["columns"]), array("y")
inverses = sorted(1 / penalty for penalty in settings["lambdas"])


def search(solver, jobs):
    return lambda: LogisticRegressionCV(Cs=inverses, cv=10, scoring="neg_log_loss", solver=solver, n_jobs=jobs).fit(x, y)


report(
    [search(solver, jobs) for solver in ("lbfgs", "newton-cg") for jobs in (None, -1)],
    lambda model: {"lambda": 1 / model.C_[0], "risk": -model.scores_[1].mean(axis=0).max()},
    f"scikit-learn {sklearn.__version__}",
)
