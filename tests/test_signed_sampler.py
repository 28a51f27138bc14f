"The sampler with signs against enumeration with orthant probabilities and Geweke's test, and proof that both can fail."

from functools import cache, partial
from itertools import product

import numpy as np
import pytest
from alarms import alarms, fixed_rng, shortfall
from geweke import chain_draws, compare, inclusion_gap, prior_draws, small_model
from scipy import special, stats
from test_error_processes import PARTS
from test_exactness import BOTH, FORMS, SIZES, prior_probability

from bsgs import BSGS
from bsgs.error_process.errors import Errors
from bsgs.mcmc.sampler_input import build_input
from bsgs.mcmc.signed import Signed


def variant(visits=None, **changes):
    "The sampler with some of its moves switched off."

    class Variant(Signed):
        def __init__(self, *arguments, signs):
            super().__init__(*arguments, signs=signs)
            self.moves = self.moves._replace(**changes)
            self.signed = self.signed if visits is None else self.signed._replace(visits=visits)

    return Variant


class Unconfirmed(Signed):
    "The moves between models go without their second test, since the model before a step is the one after it."

    def __init__(self, *arguments, signs):
        super().__init__(*arguments, signs=signs)
        self.signed = self.signed._replace(before=self.workspace.active)


SAMPLERS = {
    "all moves": Signed,
    "column moves alone": variant(visits=0, group_moves=0),
    "group moves alone": variant(visits=0, column_moves=0, group_moves=8),
    "single-site updates alone": variant(dense_from=2, visits=1, column_moves=0, group_moves=0),
}
SIGNS = np.array([0, 1, 1, 1, 1, -1, 0, -1, 1])  # The constant, two always-in columns, and six to select from.


def regression(form):
    "Correlated columns. The data push hard against one always-in sign, and against one that can be selected out."
    rng = fixed_rng(3)
    X = rng.normal(size=(30, 8)) + 1.2 * rng.normal(size=(30, 1))
    y = X @ [-0.7, 0.3, 0.45, 0.2, -0.1, 0, 0.3, 0.1] + rng.normal(size=30)
    W = np.column_stack([np.ones(30), X[:, :2]])
    model = build_input(y, X[:, 2:], W, SIZES, c0=2, c1=1.5, a0=40, a1=60, scale=[1, 0.5, 1.5])
    if form is None:
        return model
    shape, share, switches = FORMS[form]
    return model._replace(shape=shape, scale=model.scale * share, **switches)


def log_orthant(mean, covariance, u):
    "By row, an unbiased estimate from the uniforms `u` of the chance that a normal is positive: the GHK simulator."
    factor = np.linalg.cholesky(covariance)
    z = np.zeros_like(mean)
    total = 0
    for i in range(mean.shape[1]):
        log_tail = special.log_ndtr((mean[:, i] + np.sum(factor[:, i] * z, axis=1)) / factor[:, i, i])
        z[:, i] = -special.ndtri_exp(np.log(u[:, i]) + log_tail)
        total += log_tail
    return total


@cache
def weights_of_models(form, seed, repeats=16):
    "The 64 models, and their weights by each of `repeats` quasi-Monte Carlo integrals over τ, v, σ² and the orthant."
    model = regression(form)
    u = np.vstack(
        [stats.qmc.Sobol(17, seed=child).random_base2(8) for child in np.random.default_rng(seed).spawn(repeats)]
    )
    tau = stats.gamma.ppf(u[:, :3], model.shape, scale=model.scale)
    spread = 1 if model.normal_slab else stats.halfnorm.ppf(u[:, 3:9])
    v = np.column_stack([np.full((len(u), 3), np.sqrt(10)), tau[:, model.group] * spread])
    variance = stats.invgamma.ppf(u[:, 9], model.a0, scale=model.a1)
    X = model.design[:-1] * np.where(SIGNS < 0, -1, 1)[:, None]
    models = np.array(list(product([False, True], repeat=6)))
    weights = []
    for inside in models:
        keep = np.r_[True, True, True, inside]
        signed = SIGNS[keep] != 0
        scaled = v[:, keep] / np.sqrt(variance)[:, None]
        covariance = np.linalg.inv(np.eye(keep.sum()) + scaled[:, :, None] * (X[keep] @ X[keep].T) * scaled[:, None])
        pull = v[:, keep] * (X[keep] @ model.y) / variance[:, None]
        mean = (covariance @ pull[..., None])[..., 0]
        square = model.y @ model.y / variance - np.sum(pull * mean, axis=1)
        logs = (np.linalg.slogdet(covariance)[1] - model.y.size * np.log(variance) - square) / 2
        logs += log_orthant(mean[:, signed], covariance[:, signed][:, :, signed], u[:, 10:] + 1e-300)
        weights.append(prior_probability(model, inside) * np.exp(logs).reshape(repeats, -1).mean(axis=1))
    return models, np.array(weights)


def enumeration(sampler, form=None, draws=40_000, factor=2.0):
    "The `alarms` between a sampler and the enumeration in which each signed column's slab is multiplied by `factor`."
    runs = []

    def measure(seed, length):
        model = regression(form)
        models, weights = weights_of_models(form, seed)
        weights = weights * factor ** (models @ abs(SIGNS[3:]))[:, None]
        events = np.hstack([models, np.logical_or.reduceat(models, model.starts[:-1], axis=1)])
        exact = (events.T @ weights / weights.sum(axis=0)).T
        runs.append({"inclusion": inclusion_gap(partial(sampler, signs=SIGNS), model, length * draws, seed, exact)})
        return runs[-1]

    found = alarms(measure)
    assert found or shortfall(runs[0]) < 1
    return found


@pytest.mark.parametrize(
    "form", [None, "both", *(pytest.param(form, marks=pytest.mark.slow) for form in ("normal slab", "at least one"))]
)
@pytest.mark.parametrize("name", SAMPLERS)
def test_inclusion_matches_enumeration(name, form):
    assert not enumeration(SAMPLERS[name], form, 200_000 if name.startswith("single-site") else 60_000)


def test_a_slab_that_is_not_doubled_fails_enumeration():
    assert enumeration(Signed, draws=4000, factor=1.0)


def test_moves_without_their_second_test_fail_enumeration():
    assert enumeration(Unconfirmed, draws=4000)


def geweke(sampler, errors, sweeps=None, **settings):
    "The quantities that fail the test. The constant and two of every three columns have a sign."

    def draw(count, rng):
        model = small_model(**settings)
        signs = np.resize([1, 1, -1, 0, -1, 0], 1 + model.group.size)
        prior = prior_draws(model, errors, count, rng)
        for name, own in {"beta": signs[:1], "theta": signs[1:]}.items():
            prior[name] = np.where(own, own * abs(prior[name]), prior[name])
        return chain_draws(partial(sampler, signs=signs), model, errors, count, rng), prior

    return compare(draw, sweeps)


DEFAULT_FORM = {"shape": 24, "scale": 0.02, "dof": 6, "c1": 3, **BOTH}


def test_geweke_under_the_papers_prior():
    assert not geweke(Signed, Errors())


def test_geweke_under_the_forms_of_the_default_prior_and_errors():
    assert not geweke(Signed, Errors(**PARTS["sv"], **PARTS["t"]), **DEFAULT_FORM)


@pytest.mark.slow
@pytest.mark.parametrize("prior", [{}, DEFAULT_FORM])
@pytest.mark.parametrize("name", SAMPLERS)
def test_geweke_for_each_move(name, prior):
    assert not geweke(SAMPLERS[name], Errors(), **prior)


@pytest.mark.slow
def test_geweke_with_another_slab_and_a_large_group():
    assert not geweke(Signed, Errors(), sizes=(14, 1, 2), shape=2.0, scale=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_geweke_with_other_errors(part):
    assert not geweke(Signed, Errors(**PARTS[part]))


def test_moves_without_their_second_test_fail_geweke():
    assert "theta" in geweke(Unconfirmed, Errors(), 2000)


def test_a_large_model_fills_all_its_groups():
    "With π1 near zero, a group of ten can only enter whole."
    rng = fixed_rng(0)
    Z = rng.normal(size=(400, 200))
    y = 0.3 * Z[:, :100].sum(axis=1) + rng.normal(size=400)
    model = BSGS(
        np.arange(200) // 10, draws=300, burn=1000, random_state=0, n_jobs=1, diagnose=False, signs=np.ones(200)
    )
    found = model.fit(Z, y).group_inclusion_
    assert found[:10].min() > 0.9 and found[10:].max() < 0.5 and model.coef_draws().min() == 0
