"""The public interface of whichever bsgs is on the path, as plain data.

`released_interface.json` is this script's output for the released commit 3506895. Add to it at a release; never remove.

    python tests/released_interface.py bsgs.cli.app > tests/released_interface.json
"""

import dataclasses
import inspect
import json
import sys
from importlib import import_module

import bsgs

DEEPER = {
    "present.style": ["BLUE", "GREY", "ORANGE", "PALE"],
    "studies.simulations_paper": ["table1", "table2"],
    "studies.theory_runs": ["growth", "main"],
    "studies.factor_model": ["factor_model", "FactorModel"],
    **{f"studies.{name}": ["main"] for name in ("us_gdp", "defaults_runs", "errors_runs", "simulations_runs")},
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
    import pandas as pd

    target = pd.Series(range(30), pd.period_range("2000Q1", periods=30, freq="Q"), float, "y") % 7
    inspection = inspect.signature(bsgs.inspect, eval_str=True).return_annotation
    sample = import_module("bsgs.studies.simulators").Sample
    return [import_module("bsgs.core.prior").PriorDraws, type(bsgs.midas_design(target, {})), inspection, sample]


def interface(app):
    "Every public name with its arguments, and the flags of each command of the typer `app`."
    import typer

    values = {name: getattr(bsgs, name) for name in bsgs.__all__ if name != "plots"}
    values |= {f"plots.{name}": getattr(bsgs.plots, name) for name in bsgs.plots.__all__}
    values |= {kind.__name__: kind for kind in returned()}
    for module, names in DEEPER.items():
        values |= {f"{module}.{name}": getattr(import_module(f"bsgs.{module}"), name) for name in names}
    found = {key: text for name, value in values.items() for key, text in describe(name, value).items()}
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag.startswith("-"))
        found |= {f"$ bsgs {name} {flag}": "" for flag in flags}
    return dict(sorted(found.items()))


if __name__ == "__main__":
    print(json.dumps(interface(import_module(sys.argv[1])._app), indent=0))
