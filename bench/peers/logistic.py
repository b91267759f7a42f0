"""Unpenalised logistic regression, by the fastest of scikit-learn's solvers for tall data."""
import sklearn
from harness import array, report, settings
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

x, y = array("x", settings["columns"]), array("y")
report(
    [
        lambda solver=solver: LogisticRegression(penalty=None, solver=solver).fit(x, y)
        for solver in ("lbfgs", "newton-cholesky", "newton-cg")
    ],
    lambda model: {"logLoss": float(log_loss(y, model.predict_proba(x))), "slope": float(model.coef_[0, 0])},
    f"scikit-learn {sklearn.__version__}",
)
