"""Writes distributions.json from SciPy. Run it in this folder."""
import json

from scipy import special, stats

chances = [1e-12, 0.025, 0.4, 0.975]
degrees = [1, 4.5, 60, 3e4, 5e6]
cases = [["normalTail", [z], stats.norm.sf(z)] for z in [-3, 0, 0.7, 8, 30]]
cases += [["normalQuantile", [q], stats.norm.ppf(q)] for q in chances]
cases += [["studentTail", [t, d], stats.t.sf(t, d)] for t in [-1, 0.1, 6] for d in degrees]
cases += [["studentQuantile", [q, d], stats.t.ppf(q, d)] for q in chances[1:] for d in degrees]
cases += [["chiSquareTail", [d * r, d], stats.chi2.sf(d * r, d)] for r in [0.5, 1, 1.1] for d in degrees[:4]]
cases += [["chiSquareQuantile", [q, d], stats.chi2.ppf(q, d)] for q in chances[1:] for d in degrees[:4]]
cases += [["fisherTail", [f, 3, d], stats.f.sf(f, 3, d)] for f in [0.2, 9] for d in degrees[:4]]
cases += [["logGamma", [x], special.gammaln(x)] for x in [1e-5, 0.5, 14.9, 1e6]]
with open("distributions.json", "w") as file:
    json.dump(cases, file, separators=(",", ":"))
