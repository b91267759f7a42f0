import sklearn
from harness import array, report, settings
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import mean_squared_error
from sklearn.model_selection import GridSearchCV

x, y = array("x", 30), array("y")


def with_jobs(search_jobs, forest_jobs):
    forest = RandomForestRegressor(200, max_features=10, min_samples_split=5, n_jobs=forest_jobs, random_state=1)
    grid = {"max_samples": settings["subsampleSizes"]}
    return lambda: GridSearchCV(forest, grid, cv=5, scoring="neg_mean_squared_error", n_jobs=search_jobs).fit(x, y)


def answer(search):
    error = mean_squared_error(array("test_y"), search.predict(array("test_x", 30)))
    return {"rows": search.best_params_["max_samples"], "trees": 200, "test error": error}


report([with_jobs(2, 1), with_jobs(1, 2)], answer, f"scikit-learn {sklearn.__version__}")
