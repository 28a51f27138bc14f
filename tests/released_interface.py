"""The public interface of whichever bsgs is on the path, as plain data.

`released_interface.json` is this script's output for version 0.1 (commit 3506895), and `released_interface_0.2.json`
for version 0.2 (17e3e6c). Add a file at each release, and never change an earlier one.

    python tests/released_interface.py > tests/released_interface_VERSION.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import bsgs
from bsgs.cli.app import _app, main

DEEPER = {
    "present.style": ["BLUE", "GREY", "ORANGE", "PALE"],
    "studies.simulations_paper": ["table1", "table2"],
    "studies.theory_runs": ["growth", "main"],
    "studies.factor_model": ["factor_model", "FactorModel"],
    "studies.data_command": ["run_study"],
    "studies.economies_runs": ["GDP_DELAYS", "economy_scores", "economy_table"],
    "studies.error_curves": ["plot_errors"],
    "studies.quoted": ["assert_quoted"],
    "studies.us_gdp_paper_runs": ["ERRORS", "paper_scores", "paper_tables"],
    "studies.us_gdp_weekly_runs": ["plot_weekly"],
    "evaluation.scores": ["giacomini_white"],
    **{f"studies.{name}": ["main"] for name in ("us_gdp", "defaults_runs", "errors_runs", "simulations_runs")},
    **{f"studies.{name}": ["main"] for name in ("economies", "calibration_runs", "growth_at_risk_runs")},
    **{f"studies.{name}": ["main"] for name in ("seasonal_runs", "tracking_runs", "transformations_runs")},
}


def arguments(function):
    "A signature in words that keep what a caller relies on: names, order, kinds, and which may be left out."
    marks = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": ":"}
    return " ".join(
        marks.get(each.kind.name, "") + name + "=" * (each.default is not each.empty)
        for name, each in inspect.signature(function).parameters.items()
    )


def describe(name, value):
    is_error = isinstance(value, type) and issubclass(value, Exception)
    found = {name: arguments(value) if callable(value) and not is_error else ""}
    if isinstance(value, type):
        ours = [base for base in value.__mro__ if base.__module__.startswith("bsgs")]
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        for member in {*fields, *(key for base in ours for key in vars(base))}:
            if not member.startswith("_"):
                method = getattr(value, member, None)
                found[f"{name}.{member}"] = arguments(method) if inspect.isroutine(method) and callable(method) else ""
    return found


def returned():
    "The classes that users only ever get back."
    target = pd.Series(range(30), pd.period_range("2000Q1", periods=30, freq="Q"), float, "y") % 7
    inspection = inspect.signature(bsgs.inspect, eval_str=True).return_annotation
    sample = import_module("bsgs.studies.simulators").Sample
    return [import_module("bsgs.core.prior").PriorDraws, type(bsgs.midas_design(target, {})), inspection, sample]


def interface():
    "Every public name with its arguments, and the flags of each command."
    values = {name: getattr(bsgs, name) for name in bsgs.__all__ if name != "plots"}
    values |= {f"plots.{name}": getattr(bsgs.plots, name) for name in bsgs.plots.__all__}
    values |= {kind.__name__: kind for kind in returned()}
    for module, names in DEEPER.items():
        values |= {f"{module}.{name}": getattr(import_module(f"bsgs.{module}"), name) for name in names}
    found = {key: text for name, value in values.items() for key, text in describe(name, value).items()}
    group = typer.main.get_command(_app)
    for name, command in {"": group, **group.commands}.items():
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag.startswith("-"))
        found |= {f"$ bsgs {name} {flag}": "" for flag in flags}
    return dict(sorted(found.items()))


def defaults():
    "The plain default values of the arguments of public functions and classes."
    found = {}
    for name in bsgs.__all__:
        value = getattr(bsgs, name)
        if callable(value) and not (isinstance(value, type) and issubclass(value, Exception)):
            for key, each in inspect.signature(value).parameters.items():
                if isinstance(each.default, str | int | float | None):
                    found[f"{name}({key})"] = repr(each.default)
    return found


def json_keys(value, path):
    "The path to every key in `value`."
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from json_keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from json_keys(item, path)


def table_keys(result):
    "The columns of every table that `result` has as an attribute, and the keys of its settings and diagnostics."
    kind = type(result).__name__
    for name in dir(result):
        value = None if name.startswith("_") else getattr(result, name, None)
        if isinstance(value, pd.DataFrame) or (isinstance(value, dict) and name in ("settings", "diagnostics")):
            yield from (f"{kind}.{name}[{column}]" for column in value)


def write_economy(folder):
    rng = np.random.default_rng(0)
    months = pd.period_range("2005-01", "2019-08", freq="M", name="date")
    panel = pd.DataFrame(rng.normal(size=(months.size, 3)), months, ["orders", "output", "sales"])
    growth = panel["orders"].groupby(months.asfreq("Q")).mean()[:-1] + 0.3 * rng.normal(size=58)
    panel.to_csv(folder / "panel.csv")
    (100 * np.exp((2 + growth).cumsum() / 400)).rename("gdp").to_csv(folder / "gdp.csv")


DATA = "--target gdp.csv --predictors panel.csv --transform none --draws 100"
RUNS = {
    "old": f"nowcast {DATA} --as-of 2019-08-20",
    "new": f"nowcast {DATA} --since old.bsgs --what-if orders:2019-09=1 --outlook",
    "news": "news old.bsgs new.bsgs",
    "track": f"track {DATA} --dates 2019-08-20 2019-09-20",
    "paths": f"paths {DATA} --ahead 2 --size 200",
    "backtest": f"backtest {DATA} --start 2018Q1 --horizons 0 --jobs 1 --models bsgs factor ar1 --pool equal",
}


def answer(command):
    "What `command` prints as JSON."
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*command.split(), "--json"]) == 0, command
    return json.loads(printed.getvalue())


def outputs(folder):
    "The keys of every command's JSON, the columns of its export, and those of the result that it saves."
    found = set()
    with contextlib.chdir(folder):
        write_economy(folder)
        for name, command in RUNS.items():
            found |= {*json_keys(answer(f"{command} --quiet --save {name}.bsgs --export {name}.xlsx"), name)}
            found |= {*json_keys(answer(f"show {name}.bsgs --quiet"), f"show {name}")}
            for sheet, table in pd.read_excel(f"{name}.xlsx", sheet_name=None, engine="openpyxl").items():
                found |= {f"{name}.xlsx {sheet}[{column}]" for column in table}
            loaded = bsgs.load(f"{name}.bsgs")
            found |= {*table_keys(loaded[0] if isinstance(loaded, list) else loaded)}
        found |= {*json_keys(answer("inspect panel.csv"), "inspect")}
    return sorted(found)


if __name__ == "__main__":
    from bsgs.data.recipe_tables import _KEYS
    from bsgs.models.registry import MODELS
    from bsgs.options.request import KEYS

    with tempfile.TemporaryDirectory() as temporary:
        record = {
            "names": interface(),
            "defaults": defaults(),
            "models": sorted(MODELS),
            "recipe keys": sorted(KEYS),
            "table keys": {kind: sorted(keys) for kind, keys in _KEYS.items()},
            "outputs": outputs(Path(temporary)),
        }
    print(json.dumps(record, indent=0))
