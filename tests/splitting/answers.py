"""Writes answers.json from scikit-learn and SciPy. Run with /usr/bin/python3."""
import json
from pathlib import Path

import numpy as np
import sklearn
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

random = np.random.default_rng(1)
x = (random.uniform(size=(45, 2)) * [4, 100]).round(4)
y = (10 + np.sin(2 * x[:, 0]) + np.cos(x[:, 1] / 20) + 0.1 * random.normal(size=45)).round(4)
new = (random.uniform(size=(6, 2)) * [5, 110]).round(4)
KERNELS = {
    "gaussian": RBF,
    "matern-3/2": lambda scales: Matern(scales, nu=1.5),
    "matern-5/2": lambda scales: Matern(scales, nu=2.5),
}


def process(kernel, nugget):
    """scikit-learn's process has mean 0, so the best constant mean and signal variance are found first."""
    precision = np.linalg.inv(kernel(x) + nugget * np.eye(len(x)))
    mean = (precision @ y).sum() / precision.sum()
    signal = (y - mean) @ precision @ (y - mean) / len(x)
    return GaussianProcessRegressor(signal * kernel, alpha=signal * nugget, optimizer=None).fit(x, y - mean), mean, signal


answers = {"scikit-learn": sklearn.__version__, "x": x.tolist(), "y": y.tolist(), "new": new.tolist(), "kernels": {}}
for name, make in KERNELS.items():
    model, mean, signal = process(make([0.8, 30]), 0.01)
    means, deviations = model.predict(new, return_std=True)
    searches = [
        minimize(
            lambda logs: -process(make(np.exp(logs[:2])), np.exp(logs[2]))[0].log_marginal_likelihood(),
            np.log([1, 30, nugget]),
            method="Nelder-Mead",
            bounds=[(None, None), (None, None), (np.log(1e-7), None)],
            options={"xatol": 1e-7, "fatol": 1e-10},
        )
        for nugget in [1e-2, 1e-3, 1e-4]
    ]
    best = min(searches, key=lambda search: search.fun)
    answers["kernels"][name] = {
        "means": (mean + means).tolist(),
        "variances": (deviations**2).tolist(),
        "noise": signal * 0.01,
        "likeliest": np.exp(best.x).tolist(),
    }
Path(__file__).with_name("answers.json").write_text(json.dumps(answers) + "\n")
