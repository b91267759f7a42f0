import sklearn
from harness import array, report, settings
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier

x, y = array("x", 16), array("y")


def with_jobs(jobs):
    grid = {"n_neighbors": settings["k"]}
    return lambda: GridSearchCV(KNeighborsClassifier(algorithm="brute"), grid, cv=10, n_jobs=jobs).fit(x, y)


def answer(search):
    return {"k": search.best_params_["n_neighbors"], "error": 1 - search.best_score_}


report([with_jobs(1), with_jobs(2)], answer, f"scikit-learn {sklearn.__version__}")
