"""The lasso comparators against Geweke's test and exact integration, and proof that those checks can fail."""

from itertools import product

import numpy as np
import pytest
from alarms import alarms, fixed_rng
from geweke import chain_draws, compare, error_prior_draws, inclusion_gap, small_model
from scipy import special, stats
from sklearn.base import clone
from statsmodels.api import OLS, add_constant

from bsgs import AR1, BAGLSS, BSGL, load
from bsgs.error_process.errors import Errors
from bsgs.error_process.state import start_errors
from bsgs.mcmc.chains import blank_buffer
from bsgs.mcmc.group_lasso import GroupLasso
from bsgs.mcmc.lasso import SparseGroupLasso
from bsgs.mcmc.sampler_input import build_input

SHAPE = 3.0  # With RATE, the Gamma prior on each squared penalty of the sparse group lasso.
RATE = 1.0
PENALTY = 2.5  # Every group's penalty in the adaptive group lasso.
ERRORS = {
    "normal": Errors(),
    "t-o": Errors(student=True, outliers=True, outlier_prior=(2, 8), outlier_max=10),
    "sv-t": Errors(volatility=True, student=True, level_prior=(0, 0.3), persistence_prior=(5, 2)),
}


def sparse_lasso(gap, series=1.0):
    "BSGL with a joint draw every `gap` sweeps, and its normalising constant raised to the power `series`."

    class Variant(SparseGroupLasso):
        def __init__(self, *arguments):
            super().__init__(*arguments, prior=(SHAPE, RATE))
            self.gap = gap
            self.state.series[:] *= series

    return Variant


def group_lasso(penalty=PENALTY):
    "BAGL-SS with its penalties held fixed."

    class Variant(GroupLasso):
        def advance(self, sweeps, thin, buffer):
            self.state.penalties[:] = penalty
            super().advance(sweeps, thin or sweeps + 1, buffer)

    return Variant


def radial(rng, count, size):
    "Draws from the density proportional to exp(−‖x‖): a uniform direction and a Gamma length."
    direction = rng.normal(size=(count, size))
    return direction / np.linalg.norm(direction, axis=1, keepdims=True) * rng.gamma(size, size=(count, 1))


def both_penalties(rng, first, second, size):
    "Draws from the density proportional to exp(−first ‖x‖₁ − second ‖x‖₂), by rejection."
    result = np.empty((first.size, size))
    waiting = np.arange(first.size)
    while waiting.size:
        x = radial(rng, waiting.size, size) / (first + second)[waiting, None]
        kept = rng.exponential(size=waiting.size) > first[waiting] * (abs(x).sum(1) - np.linalg.norm(x, axis=1))
        result[waiting[kept]] = x[kept]
        waiting = waiting[~kept]
    return result


def geweke(sampler, errors, rows=8, sizes=(3, 2, 1), sweeps=None):
    "The quantities that stray from draws made straight from the definition of the sampler's prior."

    def draw(count, rng):
        model = small_model(sizes, rows)
        prior = error_prior_draws(model, errors, count, rng)
        prior["beta"] = rng.normal(0, np.sqrt(model.fixed_variance), (count, 1))
        if issubclass(sampler, SparseGroupLasso):
            prior["lambda1"], prior["lambda2"] = penalties = np.sqrt(rng.gamma(SHAPE, 1 / RATE, (2, count)))
            groups = [both_penalties(rng, *penalties, size) for size in sizes]
        else:
            prior["pi0"] = spike = rng.beta(model.c0, model.d0, count)
            groups = [radial(rng, count, size) / PENALTY * (rng.random(count) > spike)[:, None] for size in sizes]
        prior["theta"] = np.hstack(groups) * (1 if errors.volatility else np.sqrt(prior["variance"])[:, None])
        chain = chain_draws(sampler, model, errors, count, rng)
        for draws in (prior, chain):  # Margins alone would miss a wrong link between the coefficients and their scale.
            draws["lengths"] = np.sqrt(np.add.reduceat(draws["theta"] ** 2, model.starts[:-1], axis=1))
            draws["scaled"] = draws["lengths"] * (draws.get("lambda2", 1) / np.sqrt(draws["variance"]))[:, None]
        return chain, prior

    return compare(draw, sweeps)


@pytest.mark.parametrize(
    ("gap", "rows", "errors"),
    [(10**6, 8, "normal"), (1, 8, "normal"), (1, 5, "normal"), (3, 5, "t-o"), (3, 8, "sv-t")],
    ids=["single site", "joint", "joint and wide", "t-o", "sv-t"],
)
def test_sparse_group_lasso_geweke(gap, rows, errors):
    assert not geweke(sparse_lasso(gap), ERRORS[errors], rows)


@pytest.mark.parametrize("errors", ERRORS)
def test_group_lasso_geweke(errors):
    assert not geweke(group_lasso(), ERRORS[errors])


@pytest.mark.slow  # It compiles for over a minute.
@pytest.mark.parametrize("sampler", [sparse_lasso(3), group_lasso()], ids=["BSGL", "BAGL-SS"])
def test_geweke_with_arma_errors(sampler):
    assert not geweke(sampler, Errors(ar=1, ma=1, ar_prior=(4, 3), ma_prior=(3, 3)), rows=5)


def test_a_wrong_normalising_constant_fails_geweke():
    assert geweke(sparse_lasso(3, series=-2.0), Errors(), sweeps=4000)


def test_a_wrong_penalty_fails_geweke():
    assert geweke(group_lasso(1.25 * PENALTY), Errors(), sweeps=12_000)


def log_marginal(model, variances):
    "log p(y) for each row of `variances`, the prior variances of θ/σ, with σ² integrated out. There is no β."
    X = model.columns
    y = model.y
    M = np.eye(len(X)) + np.sqrt(variances[:, :, None] * variances[:, None]) * (X @ X.T)
    b = np.sqrt(variances) * (X @ y)
    square = y @ y - np.sum(b * np.linalg.solve(M, b[..., None])[..., 0], axis=1)
    return -np.linalg.slogdet(M)[1] / 2 - (model.a0 + y.size / 2) * np.log(model.a1 + square / 2)


def test_group_lasso_matches_enumeration():
    rng = np.random.default_rng(3)
    sizes = np.array([3, 2, 1])
    Z = rng.normal(size=(30, 6)) + 0.8 * rng.normal(size=(30, 1))
    model = build_input(Z @ [0.4, 0, 0.1, 0, 0.3, 0] + rng.normal(size=30), Z, np.ones((30, 0)), sizes, c0=2)
    models = np.array(list(product([0, 1], repeat=3)))

    def exact():
        points = stats.qmc.Sobol(3, seed=rng.spawn(1)[0]).random_base2(9)
        tau = stats.gamma.ppf(points, (sizes + 1) / 2, scale=2 / PENALTY**2)
        logs = [special.logsumexp(log_marginal(model, (tau * on)[:, model.group])) for on in models]
        groups = special.softmax(logs + special.betaln(5 - models.sum(axis=1), 1 + models.sum(axis=1))) @ models
        return np.r_[groups[model.group], groups]

    def measure(seed, length):
        integrals = np.array([exact() for _ in range(32)])
        return {"inclusion": inclusion_gap(group_lasso(), model, 100_000 * length, seed, integrals)}

    assert not alarms(measure)


def test_tuning_finds_the_penalty_of_highest_marginal_likelihood():
    rng = fixed_rng(0)  # Data whose best penalty lies far from the first one.
    Z = rng.normal(size=(40, 4))
    model = build_input(Z @ [0.8, -0.5, 0.3, 0.6] + rng.normal(size=40), Z, np.ones((40, 0)), [4])
    grid = np.geomspace(1, 10, 400)
    gammas = stats.gamma.ppf((np.arange(300) + 0.5) / 300, 2.5)
    logs = [special.logsumexp(log_marginal(model, np.outer(2 * gammas / value**2, np.ones(4)))) for value in grid]
    rng = np.random.default_rng(0)
    chain = GroupLasso(rng, model, start_errors(rng, Errors(), model.a0, model.a1, 40))
    best = grid[np.argmax(logs)]
    assert abs(chain.state.penalties[0] / best - 1) > 0.3
    chain.advance(80_000, 0, blank_buffer(1, 4, 6))
    assert abs(chain.state.penalties[0] / best - 1) < 0.04


@pytest.mark.parametrize("estimator", [BSGL, BAGLSS, AR1])
def test_the_interface_of_bsgs(estimator, tmp_path):
    "Shuffled columns in odd units, through cloning, the summary and a saved file."
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 6)) * [1, 1e3, 1, 1, 1e-3, 1]
    y = np.zeros(150)
    for t in range(1, 150):
        X[t, 2] = y[t - 1]
        y[t] = 5 + 0.5 * X[t, 2] + X[t, 1] / 1e3 + 0.3 * rng.normal()
    model = estimator(["b", "a", None, "b", "a", "c"], draws=1000, random_state=0)
    if estimator is BSGL:
        model.set_params(thin=2)
    density = model.fit(X[10:], y[10:]).predict_density(X[:3])
    assert np.allclose(density.mean(), model.predict(X[:3]))
    # On the same data, idle columns and shrinkage each move an estimate by about a fifth of its standard error.
    used = [2] if estimator is AR1 else [1, 2]
    best = OLS(y[10:], add_constant(X[10:, used])).fit()
    assert (abs(model.coef_[used] - best.params[1:]) < 2 * best.bse[1:]).all()
    assert estimator is AR1 or model.group_inclusion_.idxmax() == "a"
    assert estimator.__name__ in repr(model.summary()) and np.isfinite(model.dic())
    model.save(tmp_path / "model.bsgs")
    assert load(tmp_path / "model.bsgs").predict_density(X[:3]) == density
    assert clone(model).fit(X[10:], y[10:]).predict_density(X[:3]) == density
