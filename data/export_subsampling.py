"""Exports the RAND Health Insurance Experiment (Debian's python3-statsmodels). Run it in this folder."""
from statsmodels.datasets import randhie

names = {
    "mdvis": "visits",
    "lncoins": "log_coinsurance",
    "idp": "deductible",
    "lpi": "log_incentive",
    "fmde": "log_spending_cap",
    "physlm": "limitation",
    "disea": "diseases",
    "hlthg": "health_good",
    "hlthf": "health_fair",
    "hlthp": "health_poor",
}
randhie.load_pandas().data.rename(columns=names).to_csv("doctor_visits.csv", index=False, float_format="%.4g")
