"""Writes answers.json from SciPy and scikit-learn. Run it in this folder."""
import json

import numpy as np
from scipy import linalg, optimize
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression, Ridge
from sklearn.svm import SVC

random = np.random.default_rng(1)
n, penalty = 30, 0.05
x = (random.normal(size=(n, 3)) * [1, 2, 0.5] + [0, 3, 0]).round(3)
y = (x[:, 0] - 0.5 * x[:, 1] + random.standard_t(2, n) / 2).round(3)
weights = random.exponential(size=n).round(3)
signs = np.where(y + random.normal(size=n) > np.median(y), 1, -1)
unit = weights / weights.mean()


def local_fit(rows, at, degree, bandwidth=2.5):
    u = (x[rows, :2] - at) / (bandwidth * x[:, :2].std(axis=0, ddof=1))
    kernel = np.clip(1 - u**2, 0, None).prod(axis=1)
    return LinearRegression().fit(u, y[rows], kernel).intercept_ if degree else np.average(y[rows], weights=kernel)


def smoother(degree):
    rows = np.arange(n)
    return {
        "residuals": [y[i] - local_fit(rows, x[i, :2], degree) for i in rows],
        "integrated": [y[i] - np.mean([local_fit(rows, [x[i, 0], t], degree, 5) for t in x[:, 1]]) for i in rows],
        "risk": np.mean([(y[i] - local_fit(rows[rows != i], x[i, :2], degree)) ** 2 for i in rows]),
    }


def sliced():
    means = np.array([x[part].mean(axis=0) for part in np.split(np.argsort(y), 5)]) - x.mean(axis=0)
    return linalg.eigh(means.T @ means / 5, np.cov(x.T, bias=True))[1].T[::-1][:2].tolist()


def coefficients(model):
    return np.append(model.intercept_, model.coef_).tolist()


def minimized(objective):
    options = {"xatol": 1e-10, "fatol": 1e-15, "maxiter": 50_000, "maxfev": 50_000}
    return optimize.minimize(objective, np.full(4, 0.1), method="Nelder-Mead", options=options).x.tolist()


def margin(loss):
    return minimized(lambda t: np.mean(unit * loss(signs * (t[0] + x @ t[1:]))) + penalty / 2 * t[1:] @ t[1:])


def lum(gamma):
    return lambda u: np.where(u < gamma, 1 - u, (1 - gamma) ** 2 / (np.maximum(u, gamma) - 2 * gamma + 1))


def huber(t, threshold=0.4):
    size = np.abs(y - t[0] - x @ t[1:])
    return np.mean(unit * np.where(size < threshold, size**2 / 2, threshold * size - threshold**2 / 2))


answers = {
    "x": x.tolist(), "y": y.tolist(), "weights": weights.tolist(), "signs": signs.tolist(), "lambda": penalty,
    "smoothers": [smoother(0), smoother(1)],
    "sliced": sliced(),
    "huber": minimized(huber),
    "lasso": coefficients(Lasso(penalty, tol=1e-14, max_iter=100_000).fit(x, y, unit)),
    "margins": [
        [{"loss": "squared"}, coefficients(Ridge(n * penalty / 2).fit(x, signs, unit))],
        [{"loss": "logistic"}, coefficients(LogisticRegression(C=1 / (n * penalty), solver="newton-cholesky", tol=1e-12).fit(x, signs, unit))],
        [{"loss": "hinge"}, coefficients(SVC(kernel="linear", C=1 / (n * penalty), tol=1e-10).fit(x, signs, unit))],
        [{"loss": "exponential"}, margin(lambda u: np.exp(-u))],
        [{"loss": "lum", "gamma": 0}, margin(lum(0))],
        [{"loss": "lum", "gamma": 0.5}, margin(lum(0.5))],
    ],
}
with open("answers.json", "w") as file:
    json.dump(answers, file)
