"""pandas.read_csv, with types inferred and with types given. A script named csv.py would hide Python's own module."""
import pandas as pd

from harness import report, settings

path = settings["path"]
report(
    [lambda: pd.read_csv(path), lambda: pd.read_csv(path, dtype="float64", na_filter=False, memory_map=True)],
    lambda frame: {"rows": len(frame), "sum of x20": float(frame["x20"].sum())},
    f"pandas {pd.__version__}",
)
