"""How seldom a statistical test may fail on right code, and a comparison that keeps to that rate.

Draws differ between processors, so no test may depend on its seed. The suite may raise a false alarm once in 1,000
runs. We allow for 1,000 random checks, notebooks included, so each gets one in a million.

A comparison of hundreds of averages would need a very long run to meet that rate at one go. So it has two steps. The
first run names suspects. A fresh and longer run then tests only those, each in the direction in which it strayed. The
runs are independent, so their rates multiply, and right code seldom pays for the second.
"""

from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import stats

SUITE_RATE = 1e-3
CHECKS = 1000
RATE = SUITE_RATE / CHECKS
SIGMAS = stats.norm.isf(RATE / 2)  # 4.9: the bound for one normal statistic.

# These four are choices. They set what a comparison costs and what it finds, and leave RATE as it is.
SUSPECTS = 0.05  # How many suspects a first run names, on average, when the code is right.
LONGER = 2  # The second run, as a multiple of the first.
BATCHES = 100
SHIFT = 0.05  # A fault that moves a probability this far must be caught 19 times in 20.

CONFIRMING_LIMIT = stats.t.isf(RATE / SUSPECTS, BATCHES - 1)


def screening_limit(count):
    "The t-ratio that SUSPECTS of `count` pass by chance, however they are correlated."
    return stats.t.isf(SUSPECTS / count / 2, BATCHES - 1)


def needed_error(count):
    """The standard error at which a SHIFT in one of `count` averages is caught 19 times in 20.

    The first run may miss it 4 times in 100, and the second once in 1,000.
    """
    first = screening_limit(count) + stats.norm.isf(0.04)
    second = (CONFIRMING_LIMIT + stats.norm.isf(0.001)) / np.sqrt(LONGER)
    return SHIFT / max(first, second)


class Gap(NamedTuple):
    "Some averages less what they should be, with the standard errors of those differences."

    difference: np.ndarray
    error: np.ndarray

    @property
    def ratio(self):
        return np.atleast_1d(self.difference / self.error)


def batch_variance(draws):
    "The variance of the mean of each column of a chain's `draws`, from the means of BATCHES batches."
    return np.var([batch.mean(axis=0) for batch in np.array_split(draws, BATCHES)], axis=0, ddof=1) / BATCHES


def share_gap(events, expected, expected_variance):
    """How far the share of a chain's draws with each of the `events` lies from an `expected` share.

    A chain that happens to see little of a rare event also understates its error. So the variance is that of the
    expected share where that is larger, and an event takes the others' median autocorrelation time if its own is less.
    """
    count = len(events)
    share = events.mean(axis=0)
    spread = share * (1 - share)
    seen = spread > 0
    times = np.ones(share.size)
    times[seen] = np.maximum(count * batch_variance(events)[seen] / spread[seen], 1)
    typical = np.median(times[seen]) if seen.any() else 1
    variance = np.maximum(times * spread, np.maximum(times, typical) * expected * (1 - expected)) / count
    return Gap(share - expected, np.sqrt(variance + expected_variance + count**-2.0))


def shortfall(gaps):
    "How many times longer the run behind these `gaps` must be to show a SHIFT. At 1 or less it is long enough."
    errors = np.hstack([gap.error for gap in gaps.values()])
    return (errors.max() / needed_error(errors.size)) ** 2


def alarms(measure):
    """The quantities that stray in two independent runs, each with its largest t-ratio in the second.

    `measure(seed, length)` gives a `Gap` for each quantity, by name, from a run of `length` times the usual size.
    """
    first = {name: gap.ratio for name, gap in measure(0, 1).items()}
    assert all(np.isfinite(ratios).all() for ratios in first.values()), first
    limit = screening_limit(sum(ratios.size for ratios in first.values()))
    directions = {name: np.sign(ratios) * (abs(ratios) > limit) for name, ratios in first.items()}
    if not any(signs.any() for signs in directions.values()):
        return {}
    second = {name: float(np.max(directions[name] * gap.ratio)) for name, gap in measure(1, LONGER).items()}
    return {name: ratio for name, ratio in second.items() if not ratio <= CONFIRMING_LIMIT}


def fixed_rng(seed):
    """A generator that BSGS_TEST_SEED leaves alone, for data that are part of an example's definition.

    Use it where the claim is about one data set, such as how plainly a fault shows in it. Never give it to a sampler.
    """
    return np.random.Generator(np.random.PCG64(seed))


def with_fixed_data(simulate):
    "`simulate`, a function that seeds its own generator, with `fixed_rng` for that generator."
    return mock.patch("numpy.random.default_rng", fixed_rng)(simulate)
