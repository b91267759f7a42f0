"""Standardise, relate, decompose, REML, strict cvBLUP and marker weights, on OpenBLAS and LAPACK."""
import numpy as np
from scipy import linalg, optimize

from harness import array, report, settings

x, y = array("x", settings["markers"]), array("y")
n, m = x.shape


def fit(decompose):
    z = x - x.mean(0)
    z /= np.sqrt(np.einsum("ij,ij->j", z, z) / n)
    d, u = decompose(z @ z.T / m)
    ys, ones = u.T @ y, u.sum(0)

    def solve(h):
        v = h * d + 1 - h
        information = ones @ (ones / v)
        beta = ones @ (ys / v) / information
        return v, information, beta, ys - beta * ones

    def deviance(h):
        v, information, _, r = solve(h)
        return (n - 1) * np.log(r @ (r / v)) + np.log(v).sum() + np.log(information)

    h = optimize.minimize_scalar(deviance, bounds=(0, 1 - 1e-6), method="bounded", options={"xatol": 1e-8}).x
    v, information, beta, r = solve(h)
    duals, pull = u @ (r / v), u @ (ones / v)
    errors = duals / ((u * u) @ (1 / v) - pull**2 / information)
    return h, y - beta - errors + pull * errors / information, h / m * (duals @ z)


report(
    [lambda: fit(np.linalg.eigh), lambda: fit(lambda k: linalg.eigh(k, driver="evd", overwrite_a=True, check_finite=False))],
    lambda found: {"heritability": found[0], "sd of cvBLUP": found[1].std(ddof=1)},
    f"NumPy {np.__version__}",
)
