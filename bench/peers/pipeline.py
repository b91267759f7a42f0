import tempfile

import sklearn
from harness import array, folder, report, settings
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

x, y = array("x", settings["columns"]), array("y")
split = PredefinedSplit(array("folds"))


def search(cached):
    """With `cached`, each fold's steps are fitted once for all penalties. Every run starts with an empty cache."""
    def run():
        with tempfile.TemporaryDirectory(dir=folder) as cache:
            steps = SimpleImputer(), StandardScaler(copy=False), Ridge(solver="cholesky", copy_X=False)
            model = make_pipeline(*steps, memory=cache if cached else None)
            grid = {"ridge__alpha": settings["lambdas"]}
            return GridSearchCV(model, grid, cv=split, scoring="neg_mean_squared_error", n_jobs=2).fit(x, y)
    return run


def answer(found):
    return {"lambda": found.best_params_["ridge__alpha"], "risk": -found.best_score_}


report([search(False), search(True)], answer, f"scikit-learn {sklearn.__version__}")
