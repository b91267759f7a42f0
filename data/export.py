"""Exports the data sets that ship with scikit-learn (Debian's python3-sklearn). Run it in this folder."""
from sklearn import datasets

cancer = datasets.load_breast_cancer(as_frame=True)
table = cancer.data.rename(columns=lambda name: name.replace(" ", "_"))
table["diagnosis"] = cancer.target_names[cancer.target]
table.to_csv("breast_cancer.csv", index=False)

diabetes = datasets.load_diabetes(as_frame=True, scaled=False)
diabetes.frame.rename(columns={"target": "progression"}).to_csv("diabetes.csv", index=False, float_format="%g")
