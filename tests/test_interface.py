"A program written against the released interface still runs. Additions are allowed."

import json
from pathlib import Path

import pandas as pd
import pytest
from released_interface import defaults, interface, outputs

import bsgs
from bsgs.models.registry import named_model

FIRST = json.loads(Path(__file__).with_name("released_interface.json").read_text())
SECOND = json.loads(Path(__file__).with_name("released_interface_0.2.json").read_text())


def accepts(now, then):
    "Whether every call that suited the signature `then` suits the signature `now`."
    now, then = now.split(), then.split()
    positional = [[word.rstrip("=") for word in each if word[0] not in ":*"] for each in (now, then)]
    names = [{word.strip(":=") for word in each} for each in (now, then)]
    required = [{word.lstrip(":") for word in each if word[0] != "*" and word[-1] != "="} for each in (now, then)]
    in_order = positional[0][: len(positional[1])] == positional[1]
    return in_order and names[1] <= names[0] and required[0] <= required[1]


@pytest.mark.parametrize(
    ("now", "kept"),
    [("a b= c= :d= :e=", True), ("a= b= d=", True), ("b= a :d=", False), ("a b :d=", False), ("a b= :e=", False)],
)
def test_the_comparison_tells_an_addition_from_a_break(now, kept):
    assert accepts(now, "a b= :d=") == kept


@pytest.mark.parametrize("released", [FIRST, SECOND["names"]], ids=["0.1", "0.2"])
def test_every_released_name_argument_and_flag_is_still_there(released):
    present = interface()
    assert {"nowcast", "Nowcast.lag_weights", "Backtest.pool", "$ bsgs backtest --models"} <= released.keys()
    assert not released.keys() - present.keys()
    assert not {name: (then, present[name]) for name, then in released.items() if not accepts(present[name], then)}


def test_every_released_default_is_the_same():
    assert not SECOND["defaults"].items() - defaults().items()


def test_every_released_model_has_its_name():
    assert all(named_model(name) for name in SECOND["models"])


def refuses_key(recipe):
    "Whether `recipe` is refused for a key. Its value is None, which no key takes, so nothing is fitted."
    with pytest.raises(ValueError) as refusal:
        bsgs.nowcast(pd.Series(dtype=float), {}, recipe=recipe)
    return "unknown key" in str(refusal.value)


def test_every_released_recipe_key_is_still_known():
    def recipes(kind, key):
        return {kind: {"x": {key: None} | ({"sum": ["a", "b"]} if kind == "derived" else {})}}

    assert refuses_key({"colour": None})
    assert not [key for key in SECOND["recipe keys"] if refuses_key({key: None})]
    for kind, keys in SECOND["table keys"].items():
        assert refuses_key(recipes(kind, "colour"))
        assert not [key for key in keys if refuses_key(recipes(kind, key))]


def test_every_released_json_key_and_column_is_still_there(tmp_path):
    assert not {*SECOND["outputs"]} - {*outputs(tmp_path)}
