import warnings

import sklearn
from harness import array, report, settings
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import cross_val_score

warnings.simplefilter("ignore")
x, y = array("x", 54), array("y")
model = SGDClassifier(alpha=settings["lambda"], max_iter=1, tol=None, shuffle=False)


def with_jobs(jobs, backend):
    def run():
        with sklearn.utils.parallel_backend(backend):
            return cross_val_score(model, x, y, cv=5, n_jobs=jobs)
    return run


runs = [with_jobs(1, "loky"), with_jobs(2, "loky"), with_jobs(2, "threading")]
report(runs, lambda scores: {"error": 1 - scores.mean()}, f"scikit-learn {sklearn.__version__}")
