"""What every Python peer shares: the workload's data, and timing."""
import json
import sys
import time

import numpy as np

folder = sys.argv[1]
with open(f"{folder}/settings.json") as file:
    settings = json.load(file)


def array(name, columns=None):
    values = np.fromfile(f"{folder}/{name}.f64")
    return values if columns is None else values.reshape(-1, columns)


def report(runs, answer, version):
    """Times each of `runs`, the peer's plausible settings, and prints the fastest with answer(its outcome)."""
    def timed(run):
        started = time.perf_counter()
        outcome = run()
        return time.perf_counter() - started, outcome, run

    best = min(map(timed, runs), key=lambda trial: trial[0])
    for _ in range(settings["repeats"] - 1):
        best = min(best, timed(best[2]), key=lambda trial: trial[0])
    print(json.dumps({"seconds": best[0], "answer": answer(best[1]), "version": version}))
