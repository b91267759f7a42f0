import sklearn
from harness import array, report
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import mean_squared_error

forest = RandomForestRegressor(100, max_features=10, min_samples_split=5, n_jobs=2, random_state=1)
forest.fit(array("x", 30), array("y"))
test_x = array("test_x", 30)

report(
    [lambda: forest.predict(test_x)],
    lambda predictions: {"test error": mean_squared_error(array("test_y"), predictions)},
    f"scikit-learn {sklearn.__version__}",
)
