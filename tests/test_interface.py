"A program written against the released interface still runs. Additions are allowed."

import json
from pathlib import Path

import pytest
from released_interface import interface

from bsgs.cli.app import _app

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text())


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


def test_every_released_name_argument_and_flag_is_still_there():
    present = interface(_app)
    assert {"nowcast", "Nowcast.lag_weights", "Backtest.pool", "$ bsgs backtest --models"} <= RELEASED.keys()
    assert not RELEASED.keys() - present.keys()
    assert not {name: (then, present[name]) for name, then in RELEASED.items() if not accepts(present[name], then)}
