"""Writes scikit_learn.json: the training predictions of scikit-learn's histogram boosting on simulated rows."""
import json
import pathlib

import numpy as np
import sklearn
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

ROWS = 300
random = np.random.default_rng(1)
# With fewer than 255 values in a column, both sides cut between every two.
x = random.uniform(-1, 1, (ROWS, 3)).round(2)
level = random.choice(12, ROWS, p=np.arange(1, 13) / 78).astype(float)
signal = np.sin(3 * x[:, 0]) + x[:, 1] * x[:, 2] + random.normal(size=12)[level.astype(int)] / 2
table = {"a": x[:, 0], "b": x[:, 1], "c": x[:, 2], "level": level}
table["holed"] = np.where(random.random(ROWS) < 0.15 + 0.2 * (signal > 0.5), np.nan, x[:, 0])
table["holedLevel"] = np.where(random.random(ROWS) < 0.1, np.nan, level)
table["value"] = (signal + random.normal(size=ROWS) / 3).round(5)
table["count"] = random.poisson(np.exp(1 + signal)).astype(float)
table["two"] = (signal + random.logistic(size=ROWS) / 2 > 0).astype(float)
table["three"] = np.digitize(signal + random.normal(size=ROWS) / 2, [-0.5, 0.5]).astype(float)
table["weight"] = random.uniform(0.2, 3, ROWS).round(2)


def case(name, target, features=("a", "b", "c"), rounds=20, penalty=0, weights=None, loss=None, **given):
    columns = np.column_stack([table[feature] for feature in features])
    classifies = target in ("two", "three")
    model = (HistGradientBoostingClassifier if classifies else HistGradientBoostingRegressor)(
        max_iter=rounds,
        max_leaf_nodes=8,
        min_samples_leaf=12,
        learning_rate=0.2,
        l2_regularization=penalty,
        early_stopping=False,
        categorical_features=["evel" in feature for feature in features],
        **given,
        **({"loss": loss[0]} if loss else {}),
    ).fit(columns, table[target], sample_weight=weights and table[weights] / table[weights].mean())
    outputs = model.predict_proba(columns)[:, -1] if classifies else model.predict(columns)
    settings = {"rounds": rounds, "leaves": 8, "minLeaf": 12, "learningRate": 0.2, "lambda": penalty, **given}
    return {
        "name": name,
        "classifies": classifies,
        "roles": {"target": target, "features": features, **({"weights": weights} if weights else {})},
        "settings": {**settings, **({"loss": loss[1]} if loss else {})},
        "outputs": outputs.round(9).tolist(),
    }


cases = [
    case("squared error", "value"),
    case("squared error with a penalty", "value", penalty=5),
    case("two classes with gaps", "two", ("holed", "b", "c")),
    case("counts", "count", loss=("poisson", "poisson-deviance")),
    case("a category", "value", ("a", "b", "level")),
    case("a category with gaps, for two classes", "two", ("a", "b", "holedLevel"), rounds=10),
    # Without weights the first gradients take two values, and splits of exactly equal gain are chosen by rounding.
    case("three classes", "three", rounds=5, weights="weight"),
    case("weights", "value", weights="weight", penalty=2),
    # Later rounds differ, where a row is met exactly and either subgradient may be taken.
    case("a quantile", "value", rounds=1, loss=("quantile", "pinball"), quantile=0.8),
    case("absolute error", "value", rounds=1, loss=("absolute_error", "absolute")),
]
cells = {name: [None if np.isnan(cell) else cell for cell in column] for name, column in table.items()}
contents = {"version": f"scikit-learn {sklearn.__version__}", "table": cells, "cases": cases}
pathlib.Path(__file__).with_name("scikit_learn.json").write_text(json.dumps(contents, separators=(",", ":")) + "\n")
