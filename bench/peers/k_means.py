import sklearn
from harness import array, report, settings
from sklearn.cluster import KMeans

x = array("x", settings["columns"])
runs = [
    lambda algorithm=algorithm: KMeans(settings["k"], n_init=1, algorithm=algorithm, copy_x=False, random_state=0).fit(x)
    for algorithm in ("lloyd", "elkan")
]
report(runs, lambda model: {"inertia": model.inertia_}, f"scikit-learn {sklearn.__version__}")
