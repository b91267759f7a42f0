"""Prints the cross-validated error of one of scikit-learn's models, at its defaults, on one exported data set."""
import json
import sys

import numpy as np
import pandas as pd
import sklearn
from sklearn import ensemble
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

path, kind, least_chance = sys.argv[1:]
x = pd.read_csv(path)
y, folds = x.pop("y"), PredefinedSplit(x.pop("fold"))
classifies = y.dtype == object
is_category = (x.dtypes == object).to_numpy()
task = "Classifier" if classifies else "Regressor"

if kind == "boosting":
    # It is told which columns are categories, and takes gaps as they are.
    for column in x.columns[is_category]:
        x[column] = x[column].astype("category").cat.codes.replace(-1, np.nan)
    model = getattr(ensemble, f"HistGradientBoosting{task}")(categorical_features=is_category, random_state=1)
else:
    encode = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), is_category),
        (SimpleImputer(strategy="median"), ~is_category),
        sparse_threshold=0,
    )
    model = make_pipeline(encode, getattr(ensemble, f"RandomForest{task}")(n_jobs=-1, random_state=1))

if classifies:
    codes = y.astype("category").cat.codes.to_numpy()
    chances = cross_val_predict(model, x, codes, cv=folds, method="predict_proba")[np.arange(len(codes)), codes]
    error = -np.log(np.maximum(chances, float(least_chance))).mean()
else:
    error = ((cross_val_predict(model, x, y, cv=folds) - y) ** 2).mean()
print(json.dumps({"error": error, "version": f"scikit-learn {sklearn.__version__}"}))
