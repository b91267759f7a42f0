"""The sweep's peers in scikit-learn, NumPy and SciPy. side.ts describes the requests and the replies."""
import json
import sys
import time
import warnings
from collections import namedtuple

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse, stats
from sklearn import cluster, dummy, ensemble, linear_model, naive_bayes, neighbors, preprocessing, svm, tree
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.impute import SimpleImputer
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

EDGES = np.linspace(-6, 6, 21)
# Folds go to two processes if one fit takes more CPU seconds than this.
WORTH_PROCESSES = 0.05


def cells(x):
    return tuple(np.searchsorted(EDGES, column, "right") - 1 for column in x.T)


class Histogram:
    def fit(self, x, _):
        counts = np.histogramdd(x, [EDGES] * x.shape[1])[0] + 1
        self.density = counts / counts.sum() / (EDGES[1] - EDGES[0]) ** x.shape[1]
        return self

    def score_samples(self, x):
        return np.log(self.density[cells(x)])


class BinnedStatistic:
    def fit(self, x, y):
        self.means = np.nan_to_num(stats.binned_statistic_dd(x, y, bins=[EDGES] * x.shape[1])[0], nan=y.mean())
        return self

    def predict(self, x):
        return self.means[cells(x)]


class CappedLasso(linear_model.Lasso):
    def fit(self, x, y):
        caps = np.quantile(x, 0.99, axis=0)
        self.caps = np.where(caps > x.min(axis=0), caps, x.max(axis=0))
        return super().fit(np.minimum(x, self.caps), np.minimum(y, np.quantile(y, 0.99)))

    def predict(self, x):
        return super().predict(np.minimum(x, self.caps))


# `make` takes the numbers of rows and features, and the positions of the categories. `categories` is the form that
# the peer is fastest with. A threaded peer uses both cores itself, so its folds run in turn.
Peer = namedtuple("Peer", "make categories is_threaded", defaults=["dense", False])


def forest(kind):
    return Peer(lambda *_: kind(20, max_features="sqrt", min_samples_split=5, n_jobs=-1, random_state=0), "dense", True)


def boosting(kind):
    settings = {"max_iter": 50, "l2_regularization": 1, "early_stopping": False}
    return Peer(lambda n, d, codes: kind(**settings, categorical_features=codes or None), "codes", True)


def logistic(**settings):
    return linear_model.LogisticRegression(max_iter=1000, **settings)


def estimated_process(n, d, _):
    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(d)) + kernels.WhiteKernel()
    return GaussianProcessRegressor(kernel, normalize_y=True)


def fixed_process(n, d, _):
    return GaussianProcessRegressor(kernels.RBF(d**0.5), alpha=0.1, optimizer=None, normalize_y=True)


def averaged_sgd(n, d, _):
    return linear_model.SGDRegressor(penalty=None, learning_rate="constant", eta0=0.04 / d, average=True, **ONE_PASS)


ONE_PASS = {"max_iter": 1, "tol": None, "shuffle": False}
PEERS = {
    "baselineRegressor": Peer(lambda *_: dummy.DummyRegressor(), "codes"),
    "baselineClassifier": Peer(lambda *_: dummy.DummyClassifier(), "codes"),
    "ridge": Peer(lambda *_: linear_model.Ridge()),
    "lasso": Peer(lambda *_: linear_model.Lasso(0.05), "sparse"),
    "glm": Peer(lambda *_: linear_model.LinearRegression()),
    "glm-binomial": Peer(lambda *_: logistic(), "sparse"),
    "glm-multinomial": Peer(lambda *_: logistic(), "sparse"),
    "glm-poisson": Peer(lambda n, *_: linear_model.PoissonRegressor(alpha=1 / n, max_iter=1000), "sparse"),
    "gaussianNaiveBayes": Peer(lambda *_: naive_bayes.GaussianNB()),
    "knnClassifier": Peer(lambda *_: neighbors.KNeighborsClassifier(), "dense", True),
    "knnRegressor": Peer(lambda *_: neighbors.KNeighborsRegressor(), "dense", True),
    "histogram": Peer(lambda *_: Histogram()),
    "kernelDensity": Peer(lambda *_: neighbors.KernelDensity(bandwidth=0.3, rtol=1e-8)),
    "regressogram": Peer(lambda *_: BinnedStatistic()),
    "kernelRidge": Peer(lambda n, d, _: KernelRidge(kernel="rbf", gamma=0.5 / d), "dense", True),
    "pegasos": Peer(lambda *_: linear_model.SGDClassifier(alpha=0.01, **ONE_PASS), "sparse"),
    "sgdRegressor": Peer(averaged_sgd, "sparse"),
    "decisionTreeRegressor": Peer(lambda *_: tree.DecisionTreeRegressor(min_samples_leaf=5)),
    "decisionTreeClassifier": Peer(lambda *_: tree.DecisionTreeClassifier(min_samples_leaf=5)),
    "randomForestRegressor": forest(ensemble.RandomForestRegressor),
    "randomForestClassifier": forest(ensemble.RandomForestClassifier),
    "gradientBoostingRegressor": boosting(ensemble.HistGradientBoostingRegressor),
    "gradientBoostingClassifier": boosting(ensemble.HistGradientBoostingClassifier),
    "huberRegressor": Peer(lambda *_: linear_model.HuberRegressor(max_iter=1000), "sparse"),
    "truncatedLasso": Peer(lambda *_: CappedLasso(0.05)),
    "marginClassifier": Peer(lambda n, *_: logistic(C=100 / n), "sparse"),
    "marginClassifier-hinge": Peer(lambda n, *_: svm.LinearSVC(loss="hinge", C=100 / n), "sparse"),
    "kMeans": Peer(lambda *_: cluster.KMeans(8, n_init=3, random_state=0), "sparse", True),
    "gaussianProcess": Peer(estimated_process),
    "gaussianProcess-fixed": Peer(fixed_process),
    "pipeline": Peer(lambda *_: make_pipeline(SimpleImputer(), preprocessing.StandardScaler(), linear_model.Ridge())),
    "bagging": Peer(lambda *_: ensemble.BaggingRegressor(linear_model.Ridge(), 10, random_state=0)),
    "tuned": Peer(lambda *_: GridSearchCV(linear_model.Ridge(), {"alpha": [0.1, 10, 1000]}, cv=3)),
    "balanced": Peer(lambda *_: logistic(class_weight="balanced"), "sparse"),
}


def read_rows(request, first):
    def read(name):
        return np.fromfile(f"{request['folder']}/{request['shape']}.{name}.f64")

    rows, numbers, levels = slice(first, first + request["used"]), request["numbers"], request["levels"]
    x = np.ascontiguousarray(read("x").reshape(-1, numbers + len(levels))[rows, : request["columns"]])
    form = PEERS[request["name"]].categories
    if levels and form != "codes":
        indicators = [x[:, [numbers + c]] == np.arange(1, count) for c, count in enumerate(levels)]
        x = np.hstack([x[:, :numbers], *indicators])
        x = sparse.csr_matrix(x) if form == "sparse" else x
    y = read("value" if request["target"] == "none" else request["target"])[rows]
    return x, y.astype(int) if request["loss"] == "error-rate" else y


def fit(request, x, y):
    warnings.simplefilter("ignore")
    codes = list(range(request["numbers"], request["columns"]))
    return PEERS[request["name"]].make(*x.shape, codes).fit(x, y)


def predict(request, model, x):
    return model.score_samples(x) if request["loss"] == "log-loss" else model.predict(x)


def risk(request, model, x, y, predictions=None):
    if request["loss"] == "inertia":
        return -model.score(x) / len(y)
    predictions = predict(request, model, x) if predictions is None else predictions
    if request["loss"] == "log-loss":
        return -predictions.mean()
    return np.mean(predictions != y if request["loss"] == "error-rate" else (predictions - y) ** 2)


def run_fold(request, x, y, fold):
    started = time.process_time()
    tested = np.arange(len(y)) % request["folds"] == fold
    found = risk(request, fit(request, x[~tested], y[~tested]), x[tested], y[tested])
    return found, time.process_time() - started


def cross_validate(request, x, y, processes):
    """The risk, and the CPU seconds of other processes."""
    folds = range(request["folds"])
    if processes == 1:
        return np.mean([run_fold(request, x, y, fold)[0] for fold in folds]), 0
    risks, seconds = zip(*Parallel(processes)(delayed(run_fold)(request, x, y, fold) for fold in folds))
    return np.mean(risks), sum(seconds)


def fastest(request, work):
    runs = []
    while len(runs) < 3 and sum(timing["seconds"] for timing, _ in runs) < request["enoughSeconds"]:
        started, cpu = time.perf_counter(), time.process_time()
        value = work()
        runs.append(({"seconds": time.perf_counter() - started, "cpuSeconds": time.process_time() - cpu}, value))
    return min(runs, key=lambda run: run[0]["seconds"])


def measure(request, problem):
    (x, y), (new_x, new_y) = problem["training"], problem["fresh"]
    if request["verb"] == "fit" or "model" not in problem:
        problem["fit"], problem["model"] = fastest(request, lambda: fit(request, x, y))
    model = problem["model"]
    if request["verb"] == "fit":
        first = slice(request["answerRows"])
        return {**problem["fit"], "answer": risk(request, model, new_x[first], new_y[first])}
    if request["verb"] == "predict":
        timing, predictions = fastest(request, lambda: predict(request, model, new_x))
        problem["predict"] = timing["cpuSeconds"]
        return {**timing, "answer": risk(request, model, new_x, new_y, predictions)}
    is_slow = problem["fit"]["cpuSeconds"] + problem.get("predict", 0) / request["folds"] > WORTH_PROCESSES
    processes = 2 if is_slow and not PEERS[request["name"]].is_threaded else 1
    timing, (answer, elsewhere) = fastest(request, lambda: cross_validate(request, x, y, processes))
    return {**timing, "cpuSeconds": timing["cpuSeconds"] + elsewhere, "answer": answer}


def serve():
    problem = {}
    for request in map(json.loads, sys.stdin):
        key = request["name"], request["shape"]
        if problem.get("key") != key:
            problem = {"key": key, "training": read_rows(request, 0), "fresh": read_rows(request, request["rows"])}
        if request["verb"] == "crossValidate":
            # Starting the workers is not timed.
            Parallel(2)(delayed(read_rows)({**request, "used": 1}, 0) for _ in range(4))
        print("loaded", flush=True)
        label = type(PEERS[request["name"]].make(1, 1, [])).__name__
        try:
            print(json.dumps({**measure(request, problem), "label": label}), flush=True)
        except (ValueError, MemoryError) as error:
            print(json.dumps({"error": str(error), "label": label}), flush=True)


serve()
