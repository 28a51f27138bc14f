"""Rounds under fixed weights, with their correction: importance sampling, Geweke's test, and when they are used."""

import numpy as np
import pytest
from geweke import LIMIT, SWEEPS, error_prior_draws, geweke, prior_draws, small_model
from scipy import stats

from bsgs import Errors
from bsgs.mcmc import surrogate
from bsgs.mcmc.chains import run_chains
from bsgs.mcmc.collapsed import Collapsed
from bsgs.mcmc.sampler_input import build_input

SV = {"volatility": True, "level_prior": (0, 0.5), "persistence_prior": (5, 2), "step_prior": 0.4}
T = {"student": True, "dof_prior": 0.3}
ERRORS = {
    "sv": Errors(**SV),
    "t": Errors(**T),
    "sv-t-o": Errors(**SV, **T, outliers=True, outlier_prior=(2, 8), outlier_max=20),
}


def always_corrected(spoil=lambda fitted: fitted):
    "A sampler with four corrected rounds a sweep, under a surrogate that is arbitrary and is kept however it does."

    class Corrected(Collapsed):
        def __init__(self, rng, model, error_state):
            super().__init__(rng, model, error_state)
            self.moves = self.moves._replace(rounds=5, column_moves=4, group_moves=2)
            sums = np.zeros((7, model.y.size))
            sums[[0, 2, 3, 5, 6]], sums[4] = 1, 0.3 * rng.normal(size=model.y.size)
            sums[3] = sums[5] = rng.uniform(0.5, 1.5, model.y.size)
            made = surrogate.fit_surrogate(model, self.rows, sums, len(model.design) - 1)
            self.surrogates.current = Corrected.used = made._replace(fitted=spoil(made.fitted))
            self.surrogates.before_keeping = lambda: None

    return Corrected


def misstated(fitted):
    "The correction is told half the weights that the moves use."
    return fitted * np.array([[0.5], [1], [1]])


@pytest.mark.parametrize("errors", ERRORS)
def test_geweke(errors):
    sampler = always_corrected()
    assert max(geweke(sampler, ERRORS[errors]).values()) < LIMIT
    made, accepted = sampler.used.tally
    assert made > 4 * SWEEPS and 0.2 * made < accepted < 0.95 * made


def test_a_wrong_correction_fails_geweke():
    assert max(geweke(always_corrected(misstated), ERRORS["sv-t-o"], sweeps=10_000).values()) > 2 * LIMIT


@pytest.mark.parametrize(("spoil", "right"), [(lambda fitted: fitted, True), (misstated, False)])
def test_the_posterior_matches_importance_sampling(spoil, right):
    model, errors, count = small_model(normal_slab=True, at_least_one=True), Errors(**SV, **T), 60_000
    model.y[:] += 1.5 * model.columns[0] + 3 * (np.arange(8) == 2)
    model.gram[:] = model.design @ model.design.T
    prior = prior_draws(model, Errors(), count) | error_prior_draws(model, errors, count)
    fitted, scale = prior["beta"] @ model.fixed + prior["theta"] @ model.columns, np.exp(prior["log_variance"] / 2)
    weights = stats.t.pdf(model.y, prior["dof"][:, None], fitted, scale).prod(axis=1)
    features = np.hstack([prior["theta"] != 0, prior["theta"] > 0.5, prior["log_variance"] > 0.5])
    exact = np.average(features, weights=weights, axis=0)
    error = np.sqrt(weights**2 @ (features - exact) ** 2) / weights.sum()

    chains = run_chains(always_corrected(spoil), model, errors, draws=100_000, burn=500, random_state=0)
    theta = chains.theta.toarray()
    batches = np.hstack([theta != 0, theta > 0.5, chains.noise["log_variance"][0] > 0.5]).reshape(50, -1, exact.size)
    means = batches.mean(axis=1)
    scores = abs(means.mean(axis=0) - exact) / np.hypot(error, stats.sem(means))
    assert scores.max() < LIMIT if right else scores.max() > 2 * LIMIT


def uses_a_surrogate(errors, burn):
    rng, chains = np.random.default_rng(0), []
    Z = rng.normal(size=(80, 120))
    model = build_input(Z[:, 0] + rng.normal(size=80), Z, np.ones((80, 1)), [3] * 40, c0=40, c1=3)

    class Watched(Collapsed):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            chains.append(self)

    run_chains(Watched, model, Errors.of(errors), draws=2500, burn=burn, random_state=0)
    return chains[0].surrogates.current is not None


@pytest.mark.parametrize(
    ("errors", "burn", "used"),
    [("sv-t", 500, True), ("sv-t", 200, False), ("normal", 500, False), ("t-ar1", 500, False)],
)
def test_which_chains_use_a_surrogate(errors, burn, used):
    assert uses_a_surrogate(errors, burn) == used


def test_a_surrogate_that_is_seldom_accepted_is_dropped(monkeypatch):
    fit = surrogate.fit_surrogate
    monkeypatch.setattr(surrogate, "fit_surrogate", lambda model, *rest: fit(model._replace(y=model.y + 3), *rest))
    assert not uses_a_surrogate("sv-t", 500)
