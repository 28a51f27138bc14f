"""The means of judging random results: the two-step comparison, and the switch that gives every test other draws."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from alarms import (
    BATCHES,
    CONFIRMING_LIMIT,
    LONGER,
    RATE,
    SHIFT,
    SIGMAS,
    SUSPECTS,
    Gap,
    alarms,
    needed_error,
    screening_limit,
    share_gap,
)
from scipy import stats


@pytest.mark.parametrize("count", [9, 250, 1000])
def test_the_limits_give_the_stated_rate_and_power(count):
    limits = np.array([screening_limit(count), CONFIRMING_LIMIT])
    assert 2 * count * stats.t.sf(limits, BATCHES - 1).prod() == pytest.approx(RATE)
    shifts = SHIFT / needed_error(count) * np.sqrt([1, LONGER])
    assert stats.nct.sf(limits, BATCHES - 1, shifts).prod() > 0.95


@pytest.mark.parametrize(
    ("first", "second", "found"),
    [
        ([0, -6], [0, -9], {"x": 9}),
        ([0, -6], [0, -1], {}),
        ([0, -6], [0, 9], {}),
        ([0, -6], [9, 0], {}),
        ([0, 1], None, {}),
    ],
    ids=["confirmed", "by chance", "the other way", "another average", "no suspect"],
)
def test_an_alarm_needs_the_same_fault_in_a_fresh_and_longer_run(first, second, found):
    runs = {(0, 1): first, (1, LONGER): second}
    assert alarms(lambda *run: {"x": Gap(np.array(runs[run]), np.ones(2))}) == found


def test_a_result_that_is_not_a_number_never_passes():
    with pytest.raises(AssertionError):
        alarms(lambda *run: {"x": Gap(np.array([0, np.nan]), np.ones(2))})


def test_a_slow_chain_names_no_more_suspects_than_allowed_even_among_rare_events():
    "Each draw is repeated five times, so errors that took the draws as independent would name dozens of times more."
    rng = np.random.default_rng(0)
    shares = np.geomspace(0.002, 0.5, 20)
    runs = 400
    suspects = 0
    for _ in range(runs):
        events = np.repeat(rng.random((1000, shares.size)) < shares, 5, axis=0)
        suspects += np.sum(abs(share_gap(events, shares, 0).ratio) > screening_limit(shares.size))
    assert suspects < runs * SUSPECTS + SIGMAS * np.sqrt(runs * SUSPECTS)


DRAWS = """
import sys
assert "numpy" not in sys.modules
import numpy as np
fixed = np.random.Generator(np.random.PCG64(7))
rng = np.random.default_rng(7)
assert np.random.default_rng(rng) is rng
print(*(each.random() for each in (rng, np.random.default_rng(7), np.random.default_rng(8), fixed)))
"""


def test_each_test_seed_gives_other_draws_and_equal_seeds_still_agree():
    def draws(seed):
        settings = {"PYTHONPATH": str(Path(__file__).with_name("reseed")), "BSGS_TEST_SEED": seed}
        return subprocess.check_output([sys.executable, "-c", DRAWS], env=os.environ | settings).split()

    seven, again, eight, fixed = zip(*map(draws, ["", "1", "2"]), strict=True)
    assert seven == again and len({*seven, *eight}) == 6
    assert set(fixed) == {seven[0]}
