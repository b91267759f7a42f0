"""A fresh interpreter that imports pandas and scikit-learn's models."""
import subprocess
import sys

import pandas
import sklearn
from harness import report

SCRIPT = "import pandas, sklearn.ensemble, sklearn.linear_model, sklearn.model_selection, sklearn.neighbors"
report(
    [lambda: subprocess.run([sys.executable, "-c", SCRIPT])],
    lambda outcome: {"exit code": outcome.returncode},
    f"pandas {pandas.__version__}, scikit-learn {sklearn.__version__}",
)
