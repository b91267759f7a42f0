"""Writes nist.json from the files of Debian's gretl-data, with the digits that LAPACK's QR gets right. Run it here."""
import json
import re

import numpy as np
from scipy import linalg

SOURCE = "NIST/ITL Statistical Reference Datasets, linear least squares regression. Public domain."
DEGREES = {"Longley": 1, "Filip": 10, "Pontius": 2, **{f"Wampler{k}": 5 for k in range(1, 6)}}


def digits(x, y, certified):
    q, r = linalg.qr(x, mode="economic")
    return -np.log10(np.abs(linalg.solve_triangular(r, q.T @ y) / certified - 1).max())


random = np.random.default_rng(0)
problems = {}
for name, degree in DEGREES.items():
    lines = open(f"/usr/share/gretl/data/nist/{name}.dat").read().splitlines()
    certified = np.array([line.split()[1:] for line in lines if re.match(r"\s+B\d+\s", line)], float)
    squares = next(float(line.split()[2]) for line in lines if re.match(r"Residual\s+\d", line))
    data = np.array([line.split() for line in lines[60:] if line.strip()], float)
    powers = [np.ones((len(data), 1)), data[:, 1:]]
    while len(powers) <= degree:
        powers.append(powers[-1] * data[:, 1:])
    # The order of the rows moves the result by up to two digits, so take the median over many.
    orders = [random.permutation(len(data)) for _ in range(201)]
    reached = [digits(np.hstack(powers)[order], data[order, 0], certified[:, 0]) for order in orders]
    problems[name] = {
        "degree": degree,
        "rows": data.tolist(),
        "coefficients": certified[:, 0].tolist(),
        "standardErrors": certified[:, 1].tolist(),
        "residualSquares": squares,
        "lapackDigits": round(np.median(reached), 1),
    }
with open("nist.json", "w") as file:
    json.dump({"source": SOURCE, "problems": problems}, file, separators=(",", ":"))
