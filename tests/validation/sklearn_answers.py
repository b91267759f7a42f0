"""Writes sklearn_answers.json: python3 sklearn_answers.py"""
import json

import numpy as np
from sklearn import metrics as m
from sklearn.calibration import calibration_curve
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, PoissonRegressor, Ridge, RidgeCV
from sklearn.model_selection import PredefinedSplit, TimeSeriesSplit, cross_val_predict, cross_val_score, cross_validate
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

random = np.random.default_rng(1)
n = 62
x = random.normal(size=(n, 3)).round(2)
y = np.exp(0.5 * x[:, 0] - 0.3 * x[:, 1] + random.normal(scale=0.3, size=n)).round(2)
two, three = (y > 1).astype(int), np.digitize(y, [0.8, 1.3])
weights = random.integers(1, 4, n)
holes = np.where(random.random(x.shape) < 0.1, np.nan, x)
folds = np.arange(n) % 4
split = PredefinedSplit(folds)


def scores(model, features, target, named):
    scoring = {name: m.make_scorer(f) if callable(f) else f for name, f in named.items()}
    found = cross_validate(model, features, target, cv=split, scoring=scoring)
    sign = lambda name: -1 if str(named[name]).startswith("neg_") else 1
    return {name: sign(name) * found[f"test_{name}"].mean() for name in named}


def classification(target, suffix, auc):
    named = {name: name + suffix for name in ["precision", "recall", "f1"]}
    named |= {"accuracy": "accuracy", "balanced-accuracy": "balanced_accuracy", "auc": auc, "log-loss": "neg_log_loss"}
    return scores(GaussianNB(var_smoothing=0), x, target, named | ({} if suffix else {"brier": "neg_brier_score"}))


chances = cross_val_predict(GaussianNB(var_smoothing=0), x, two, cv=split, method="predict_proba")[:, 1]
false_rates, true_rates, _ = m.roc_curve(two, chances, drop_intermediate=False)
observed, predicted = calibration_curve(two, chances, n_bins=5)
weighted = GaussianNB(var_smoothing=0).fit(x, two, sample_weight=weights)
lambdas = [0.01, 1, 10, 100]
squared = {"squared": "neg_mean_squared_error"}
answers = {
    "x": x, "y": y, "two": two, "three": three, "weights": weights, "folds": folds,
    "holes": np.where(np.isnan(holes), None, holes),
    "ridge": scores(Ridge(alpha=2), x, y, squared | {
        "root-squared": "neg_root_mean_squared_error", "absolute": "neg_mean_absolute_error", "r-squared": "r2",
        "pinball 0.9": lambda a, b: m.mean_pinball_loss(a, b, alpha=0.9),
    }),
    "poisson": scores(PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12), x, y, {
        "poisson-deviance": "neg_mean_poisson_deviance", "gamma-deviance": "neg_mean_gamma_deviance",
    }),
    "bayesOfTwo": classification(two, "", "roc_auc"),
    "bayesOfThree": classification(three, "_macro", "roc_auc_ovr"),
    "recallOfFirst": scores(GaussianNB(var_smoothing=0), x, two, {"recall 0": lambda a, b: m.recall_score(a, b, pos_label=0)}),
    "pipelines": {
        method: scores(
            make_pipeline(SimpleImputer(strategy=method), StandardScaler(), Lasso(alpha=0.05, tol=1e-14)), holes, y, squared
        )["squared"]
        for method in ["mean", "median"]
    },
    "chances": chances, "falseRates": false_rates, "trueRates": true_rates, "observed": observed, "predicted": predicted,
    "confusion": m.confusion_matrix(three, cross_val_predict(GaussianNB(var_smoothing=0), x, three, cv=split)),
    "weighted": {
        "auc": m.roc_auc_score(two, weighted.predict_proba(x)[:, 1], sample_weight=weights),
        "f1": m.f1_score(two, weighted.predict(x), sample_weight=weights),
        "log-loss": m.log_loss(two, weighted.predict_proba(x), sample_weight=weights),
    },
    "lambdas": lambdas,
    "leaveOneOut": RidgeCV(alphas=lambdas, store_cv_values=True).fit(x, y).cv_values_.mean(axis=0),
    "fourFold": [scores(Ridge(alpha=a), x, y, squared)["squared"] for a in lambdas],
    "timeSeries": -cross_val_score(
        Ridge(), x, y, cv=TimeSeriesSplit(4, gap=2, max_train_size=20), scoring="neg_mean_squared_error"
    ),
}
with open("sklearn_answers.json", "w") as file:
    json.dump(answers, file, default=lambda array: array.tolist(), separators=(",", ":"))
