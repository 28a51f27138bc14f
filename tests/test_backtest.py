"""A backtest gives one answer however it is run, never reuses a stale fit, and never looks ahead."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import bsgs
from bsgs import Density, Panel, Prior, Specification, Vintages, backtest
from bsgs.data.panel import known_at

PLAIN = Specification(burn=100)
MODELS = {"plain": PLAIN, "pool": [PLAIN, Specification(basis="bridge", errors="sv-t-o", burn=100)]}
OPTIONS = {"start": "2019Q2", "horizons": (0, 2), "models": MODELS, "draws": 40, "lags": 4, "progress": False}


def economy():
    "Quarterly output in levels, driven by the first of three monthly series."
    rng = np.random.default_rng(0)
    months = pd.period_range("2000-01", "2019-12", freq="M")
    panel = pd.DataFrame(rng.normal(size=(240, 3)), months, ["orders", "prices", "rain"])
    growth = 1 + panel.orders.groupby(months.asfreq("Q")).mean() + rng.normal(0, 0.2, 80)
    panel["prices"] = 100 * np.exp((0.5 + panel.prices).cumsum() / 100)
    panel.loc["2019-02", "rain"] = np.nan
    return (100 * np.exp(growth.cumsum() / 100)).rename("output"), panel


def run(target=None, panel=None, **changes):
    output, indicators = economy()
    return backtest(output if target is None else target, indicators if panel is None else panel, **OPTIONS | changes)


def reused(store, **changes):
    counts = []
    run(store=store, progress=lambda done, total: counts.append(done), **changes)
    return counts[0]


def assert_identical(one, other):
    pd.testing.assert_frame_equal(one.scores, other.scores, check_exact=True)
    pd.testing.assert_frame_equal(one.inclusion, other.inclusion, check_exact=True)
    assert one.densities == other.densities and one.settings == other.settings and other.failures.empty


def assert_survives_a_crash(**options):
    def crash(target, predictors, period):
        if period.quarter == 3:
            os._exit(1)
        return Density(0, 1)

    with pytest.warns(UserWarning, match="1 of 2 fits failed.*died"):
        result = run(models=crash, horizons=0, end="2019Q3", **options)
    assert list(result.scores.period.astype(str)) == ["2019Q2"]


@pytest.fixture(scope="module")
def serial():
    return run(n_jobs=1)


def test_worker_processes_give_the_serial_answer(serial):
    assert_identical(serial, run(n_jobs=2))
    assert os.getpid() not in set(run(n_jobs=2, models=lambda *data: Density(os.getpid(), 1)).scores["mean"])


def test_threads_give_the_serial_answer(serial):
    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert_identical(serial, run())


def test_a_dask_cluster_gives_the_serial_answer(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}  # Any free port, for the health checks.
    with (
        pytest.importorskip("dask").config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_identical(serial, run(store=tmp_path / "fits"))
        workers = set(client.run(os.getpid).values())
        assert set(run(models=lambda *data: Density(os.getpid(), 1)).scores["mean"]) <= workers
        assert_survives_a_crash()
    assert len(workers) == 2 and reused(tmp_path / "fits") == 12


def test_a_killed_run_resumes_to_the_serial_answer(serial, tmp_path):
    script = (
        "import sys, test_backtest\n"
        "def pause(done, total):\n"
        "    if done == 5: print('five', flush=True); sys.stdin.read()\n"
        "test_backtest.run(store=sys.argv[1], progress=pause)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=Path(__file__).parent, **pipes) as child:
        said = child.stdout.readline()
        child.kill()
    assert said == "five\n" and child.returncode != 0
    counts = []
    assert_identical(serial, run(store=tmp_path, progress=lambda done, total: counts.append(done)))
    assert counts == list(range(5, 13))


def test_a_dead_worker_costs_one_fit():
    assert_survives_a_crash(n_jobs=2)


def test_a_failed_fit_is_reported_and_tried_again(tmp_path):
    def needs_file(target, predictors, period):
        return Density(float((tmp_path / "input").read_text()) if period.quarter == 3 else 0, 1)

    options = {"models": needs_file, "horizons": 0}
    with pytest.warns(UserWarning, match="1 of 3 fits failed.*2019Q3.*FileNotFoundError"):
        assert len(run(store=tmp_path, **options).scores) == 2
    (tmp_path / "input").write_text("7")
    assert reused(tmp_path, **options) == 2
    assert list(run(store=tmp_path, **options).scores["mean"]) == [0, 7, 0]


class Ridge:
    def __init__(self, widen=1.0):
        self.widen = widen

    def fit(self, X, y):
        from sklearn.linear_model import BayesianRidge

        self.model = BayesianRidge().fit(X, y)

    def predict_density(self, X):
        mean, scale = self.model.predict(X, return_std=True)
        return Density(mean[:, None], self.widen * scale[:, None])


def changed(data, at, factor=1 + 1e-9):
    data = data.copy()
    data.loc[at] *= factor
    return data


ONE = {"start": "2019Q4", "horizons": 2, "models": {"m": Specification(errors="normal", burn=20)}}


@pytest.mark.parametrize(
    "change",
    [
        {"target": changed(economy()[0], "2010Q1")},
        {"panel": changed(economy()[1], ("2019-10", "orders"))},
        {"panel": economy()[1].rename(columns={"rain": "snow"})},
        {"panel": Panel(dict(economy()[1].items()), codes={"orders": 2})},
        {"random_state": 1},
        {"window": 40},
        {"horizons": 1},
        {"delays": "usual"},
        {"transform": {"rain": "diff"}},
        {"target_transform": "pct"},
        {"errors": "sv"},
        {"basis": "legendre"},
        {"lags": 5},
        {"degree": 2},
        {"draws": 41},
        {"chains": 1},
        {"prior": Prior(c0=3)},
        {"models": {"m": Specification(errors="normal", burn=21)}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_change_is_never_served_from_the_store(change, tmp_path):
    assert [reused(tmp_path, **ONE), reused(tmp_path, **ONE), reused(tmp_path, **ONE | change)] == [0, 1, 0]


def test_a_changed_model_of_the_user_is_fitted_again(tmp_path, monkeypatch):
    counts = [reused(tmp_path, **ONE | {"models": Ridge(widen)}) for widen in (1.0, 1.0, 2.0)]
    monkeypatch.setattr(Ridge, "predict_density", lambda self, X: Density(0, 1))
    assert [*counts, reused(tmp_path, **ONE | {"models": Ridge()})] == [0, 1, 0, 0]


DESK = {
    "desk/__init__.py": "",
    "desk/inner.py": "def level(): return 1",
    "desk/outer.py": "from . import inner\ndef mean(): return inner.level()",
    "desk/config.py": "import threading\nlevel, lock = 1, threading.Lock()",
    "desk/models.py": """
import desk.inner
from bsgs import Density
from desk import config, outer
def by_submodule(*data): return Density(desk.inner.level(), 1)
def by_helper(*data): return Density(outer.mean(), 1)
def by_late_import(*data):
    from .outer import mean
    return Density(mean(), 1)
def by_setting(*data):
    with config.lock: return Density(config.level, 1)
""",
}


@pytest.mark.parametrize("name", ["by_submodule", "by_helper", "by_late_import", "by_setting"])
def test_a_change_in_another_module_of_the_user_is_fitted_again(name, tmp_path, monkeypatch):
    (tmp_path / "desk").mkdir()
    for file, text in DESK.items():
        (tmp_path / file).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)

    def in_a_new_session(level):
        try:
            desk = importlib.import_module("desk.models")
            if name == "by_setting":
                desk.config.level = level
            counts, options = [], ONE | {"models": getattr(desk, name), "store": tmp_path / "fits"}
            mean = run(progress=lambda done, total: counts.append(done), **options).scores["mean"][0]
            return mean, counts[0]
        finally:
            for module in [module for module in sys.modules if module.partition(".")[0] == "desk"]:
                del sys.modules[module]

    assert [in_a_new_session(1), in_a_new_session(1)] == [(1, 0), (1, 1)]
    if name != "by_setting":
        (tmp_path / "desk/inner.py").write_text("def level(): return 22")
    assert in_a_new_session(22) == (22, 0)


def test_a_revised_outcome_is_scored_afresh_from_the_stored_fit(tmp_path):
    before, revised = run(store=tmp_path, **ONE), changed(economy()[0], "2019Q4", 1.01)
    assert reused(tmp_path, target=revised, **ONE) == 1
    after = run(revised, store=tmp_path, **ONE)
    assert after.scores.actual[0] - before.scores.actual[0] == pytest.approx(400 * np.log(1.01))
    assert after.scores.crps[0] != before.scores.crps[0]


@pytest.mark.parametrize(
    ("horizon", "delays", "last_month", "last_quarter"),
    [
        (0, None, "2019-03", "2018Q4"),
        (1, None, "2019-02", "2018Q4"),
        (2, 45, "2018-11", "2018Q3"),
        (4, None, "2018-11", "2018Q3"),
        (-1, "usual", "2019-03", "2018Q4"),
    ],
)
def test_a_forecast_depends_on_all_that_was_known_and_on_nothing_later(horizon, delays, last_month, last_quarter):
    target, panel = economy()
    month, quarter = pd.Period(last_month), pd.Period(last_quarter)

    def forecasts(target, panel):
        when = {"start": "2019Q1", "end": "2019Q1", "horizons": horizon, "delays": delays}
        return run(target, panel, models=[PLAIN, Ridge(), "ar1"], **when).densities

    base = forecasts(target, panel)
    assert forecasts(changed(target, slice(quarter + 1, None), 50), changed(panel, slice(month + 1, None), -50)) == base
    assert forecasts(target, changed(panel, (month, "orders"), 2))[1] != base[1]
    assert forecasts(changed(target, quarter, 1.01), panel)[2] != base[2]


def test_pool_weights_use_only_published_outcomes():
    def steady(target, predictors, period):
        return Density(4, 2)

    def wide(target, predictors, period):
        return Density(4, 50)

    def weights(target):
        pooled = run(target, models=[steady, wide], start="2014", horizons=(1, 3), delays="usual").pool()
        return pooled.weights.query("member == 'wide'").pivot(index="period", columns="horizon", values="weight")

    target = economy()[0]
    moved = weights(changed(target, slice("2017Q2", None), 1.2)) != weights(target)
    assert moved.idxmax().astype(str).to_dict() == {1: "2017Q3", 3: "2017Q4"}


@pytest.mark.parametrize(("window", "rows"), [(20, [20, 20, 20]), (None, [75, 76, 77])])
def test_windows_roll_or_expand(window, rows):
    class Counter:
        def fit(self, X, y):
            self.rows = len(y)

        def predict_density(self, X):
            return Density(self.rows, 1)

    np.testing.assert_allclose(run(models=Counter(), window=window, horizons=0).scores["mean"], rows)


def test_true_vintages_show_unrevised_values_and_score_either_release():
    target, panel = economy()
    days = pd.date_range("2019-04-30", "2020-04-30", freq="ME")

    def flash(day):
        known = known_at(target, day)
        return changed(known, known.index[-1], 1.01) if day < days[-1] else known

    releases = Vintages({day: Panel.of(flash(day)) for day in days})
    vintages = Vintages({day: Panel.of(panel.assign(orders=panel.orders + day.month)).as_of(day) for day in days})
    seen = []

    def spy(target, predictors, period):
        seen.append((target.iloc[-1], predictors["orders"].iloc[-1]))
        return Density(0, 1)

    options = {"models": [spy, "ar1"], "horizons": 1, "transform": "none", "start": "2019Q1"}
    with pytest.warns(UserWarning, match="2 of 8 fits failed"):  # The first forecast is older than any vintage.
        first, latest = (run(releases, vintages, release=release, **options) for release in ("first", "latest"))
    growth, error = 400 * np.log(target).diff(), 400 * np.log(1.01)
    np.testing.assert_allclose(seen[0], [growth["2019Q1"] + error, panel.orders["2019-04"] + 5])
    np.testing.assert_allclose(latest.scores.actual[:3], growth["2019Q2":])
    np.testing.assert_allclose(first.scores.actual[:3], growth["2019Q2":] + error)
    assert first.densities == latest.densities and set(first.failures.period.astype(str)) == {"2019Q1"}


@pytest.mark.parametrize(("freq", "unit", "horizon"), [("M", "weeks", 2), ("W", "days", 3), ("Y", "months", 6)])
def test_targets_of_any_frequency(freq, unit, horizon):
    rng = np.random.default_rng(1)
    days = pd.period_range("2017-01-02" if freq == "W" else "1985-01-01", "2019-12-29" if freq == "W" else "2019-12-31")
    daily = pd.Series(rng.normal(size=len(days)), days, name="flow")
    target = daily.groupby(days.asfreq(freq)).sum().rename("total")
    target += rng.normal(0, 0.1 * target.std(), len(target))
    lags = {"M": 30, "W": 7, "Y": 365}[freq]
    settings = {"horizons": (0, horizon), "unit": unit, "start": target.index[-8], "lags": lags, "degree": 1}
    result = run(target, daily, models={"bsgs": PLAIN, "ar1": "ar1"}, basis="legendre", **settings)
    crps = result.summary().relative_crps["bsgs"]
    assert len(result.scores) == 32 and crps[0] < 0.5 and crps[0] < crps[horizon]


def test_a_saved_backtest_pools_as_the_original_does(serial, tmp_path):
    serial.save(tmp_path / "run.bsgs")
    members = {"members": ["plain", "pool"], "name": "both", "warmup": 1}
    assert_identical(serial.pool(**members), bsgs.load(tmp_path / "run.bsgs").pool(**members))
