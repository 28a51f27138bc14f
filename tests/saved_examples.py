"""One small result of every kind that can be saved, and the figures by which a loaded one is recognised.

When the format's version rises, add that version's files and leave the earlier ones as they are:

    python tests/saved_examples.py
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import bsgs
from bsgs.storage.saved_format import FORMAT_VERSION

FOLDER = Path(__file__).parent / "saved"
GROUPS = ["réel", "réel", 7, None]
AHEAD = pd.DataFrame([[1.0, -0.5, 0.25, 2.0], [0.0, 1.5, -1.0, 0.5]], columns=["orders", "output", "prices", "lag"])


def examples():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(24, 4)), pd.period_range("2010Q1", periods=24, freq="Q"), AHEAD.columns)
    y = X["orders"] + 0.4 * X["lag"] + rng.normal(size=24)
    short = {"draws": 12, "burn": 40, "chains": 2, "diagnose": False, "random_state": 0}
    errors = bsgs.Errors(volatility=True, student=True, outliers=True)
    models = {
        "bsgs": bsgs.BSGS(GROUPS, bsgs.Prior(c0=2, scale={"réel": 1, 7: 0.5}), errors, **short),
        "arma": bsgs.BSGS(GROUPS, errors="ar1", **short),
        "search": bsgs.DICSearch(GROUPS, candidates=3, bounds=(1, 2), **short),
        "bsgl": bsgs.BSGL(GROUPS, **short),
        "bagl-ss": bsgs.BAGLSS(GROUPS, **short),
        "ar1": bsgs.AR1(lag="lag", draws=12, random_state=0),
    }
    months = pd.period_range("2008-01", "2020-02", freq="M")
    panel = pd.DataFrame(rng.normal(size=(len(months), 2)), months, ["orders", "survey"])
    gdp = panel["orders"].groupby(months.asfreq("Q")).mean()[:-1] + 0.3 * rng.normal(size=48)
    gdp, model = gdp.rename("GDP"), bsgs.Specification(basis="bridge", draws=20, burn=40, chains=2, name="bsgs")
    given = {"transform": "none", "target_transform": "none", "random_state": 0}
    old, new = (bsgs.nowcast(gdp, seen, model=model, **given) for seen in (panel[:-1], panel))
    run = bsgs.backtest(gdp, panel, "2019Q2", horizons=[0, 1], models=[model, "ar1"], n_jobs=1, **given)
    results = {"nowcast": new, "news": bsgs.news(old, new), "backtest": run}
    return {name: model.fit(X, y) for name, model in models.items()} | results


def figures(result):
    "What a user would read from `result`, as numbers."
    if isinstance(result, bsgs.Nowcast):
        parts = result.mean, result.interval(0.9), result.density.logpdf(0.5), result.contributions, result.inclusion
    elif isinstance(result, bsgs.News):
        parts = result.change, result.parts, result.summary()["mcse"]
    elif isinstance(result, bsgs.Backtest):
        parts = result.scores["crps"], result.summary()["rmse"], result.density("2019Q3", 1).quantile(0.1)
    else:
        density = result.predict_density(AHEAD)
        parts = result.predict(AHEAD), density.interval(0.9), density.logpdf(0.5), result.inclusion_, result.dic()
    return np.concatenate([np.ravel(part) for part in parts]).tolist()


if __name__ == "__main__":
    folder, results = FOLDER / f"version{FORMAT_VERSION}", examples()
    folder.mkdir(parents=True)  # Fails rather than replace a version's files.
    for name, result in results.items():
        bsgs.save(result, folder / f"{name}.bsgs")
    lines = (f"{json.dumps(name)}: {json.dumps(figures(result))}" for name, result in results.items())
    (folder / "figures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
