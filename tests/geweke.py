"""Geweke's joint-distribution test, for any sampler.

Alternately drawing data given the parameters and taking a sweep given the data leaves the prior invariant, if the
sweep is right. So the chain's averages must match those of independent draws from the prior.
"""

import math
from itertools import pairwise

import numpy as np

from bsgs.error_process.state import (
    draw_error_prior,
    record_errors,
    record_size,
    simulate_errors,
    start_errors,
    unpack_errors,
)
from bsgs.mcmc.chains import blank_buffer
from bsgs.mcmc.sampler_input import build_input

LIMIT = 4.5  # The largest of 250 t-ratios on 50 batches passes this once in a hundred right runs.

# How many sweeps? Every feature is an indicator, with a variance of at most 1/4. If the chain's autocorrelation time is
# TYPICAL, then n sweeps and n independent draws give a difference whose variance is at most (TYPICAL + 1) / 4n.
# A fault that moves a probability by SHIFT is caught 19 times in 20 if SHIFT is LIMIT + 1.645 standard errors.
# A slower chain is run again until its measured error is that small.
SHIFT, TYPICAL = 0.05, 5
STANDARD_ERROR = SHIFT / (LIMIT + 1.645)
SWEEPS = math.ceil((TYPICAL + 1) / 4 / STANDARD_ERROR**2)


def small_model(sizes=(3, 2, 1), rows=8, **prior):
    "Few rows and proper priors, so that the chain crosses the prior quickly."
    rng = np.random.default_rng(0)
    Z = 0.5 * rng.normal(size=(rows, sum(sizes))) + 0.4 * rng.normal(size=(rows, 1))
    prior = {"c0": 2, "d0": 3, "c1": 1.5, "d1": 2, "a0": 4, "a1": 3, "scale": 0.8, "fixed_variance": 0.3} | prior
    return build_input(rng.normal(size=rows), Z, np.ones((rows, 1)), sizes, **prior)


def chain_draws(sampler, model, errors, sweeps, seed=0):
    "Draws of the successive-conditional chain, by name."
    rng = np.random.default_rng(seed)
    error_state = start_errors(rng, errors, model.a0, model.a1, model.y.size)
    chain, m, p = sampler(rng, model, error_state), len(model.fixed), len(model.columns)
    names = chain.hyper_names
    buffer = blank_buffer(sweeps, p, m + len(names) + record_size(error_state))
    theta = np.zeros((sweeps, p))
    chain.advance(100, 0, buffer)
    for i in range(sweeps):
        chain.advance(1, 1, buffer)
        entries = slice(*buffer.ends[i : i + 2])
        theta[i, buffer.indices[entries]] = buffer.values[entries]
        model.y[:] = buffer.dense[i, :m] @ model.fixed + theta[i] @ model.columns + simulate_errors(rng, error_state)
        model.gram[-1] = model.gram[:, -1] = model.design @ model.y
    hyper = dict(zip(names, buffer.dense[:, m:].T, strict=False))
    records = unpack_errors(error_state, buffer.dense[None, :, m + len(names) :])
    return {"theta": theta, "beta": buffer.dense[:, :m]} | hyper | {name: value[0] for name, value in records.items()}


def error_prior_draws(model, errors, count, seed=1):
    "Independent draws of the error process from its prior."
    rng = np.random.default_rng(seed)
    error_state = start_errors(rng, errors, model.a0, model.a1, model.y.size)
    records = np.empty((count, record_size(error_state)))
    for row in records:
        draw_error_prior(rng, error_state)
        record_errors(error_state, row)
    return {name: value[0] for name, value in unpack_errors(error_state, records[None]).items()}


def prior_draws(model, errors, count, seed=1):
    "Independent draws from the bi-level prior, written straight from its definition."
    rng = np.random.default_rng(seed)
    groups, shape = model.scale.size, (count, model.group.size)
    factor, c1, learnt = 1.0, model.c1, {}
    if model.dof:
        factor, c1 = (
            model.dof / rng.chisquare(model.dof, (count, 1)),
            1 + rng.exponential(c1, (count, 1)),
        )
        learnt = {"scale_factor": factor, "c1": c1}
    pi0, pi1 = rng.beta(model.c0, model.d0, (count, 1)), rng.beta(c1, model.d1, (count, 1))
    b = rng.normal(size=shape) * (rng.random((count, groups)) > pi0)[:, model.group]
    tau = rng.gamma(model.shape, model.scale * factor, (count, groups))[:, model.group]
    inside = rng.random(shape) > pi1
    if model.at_least_one:
        for start, end in pairwise(model.starts):
            inside[np.arange(count), rng.integers(start, end, count)] = True
    v = inside * (tau if model.normal_slab else np.abs(rng.normal(0, tau)))
    beta = rng.normal(0, np.sqrt(model.fixed_variance), (count, len(model.fixed)))
    return {"theta": v * b, "beta": beta, "pi0": pi0, "pi1": pi1, **learnt} | error_prior_draws(
        model, errors, count, seed + 1
    )


def _features(values, reference):
    "Winsorised functions of a quantity: whether it, and its size, exceed the prior's deciles 1, 5 and 9."
    values, reference = (np.reshape(a, (len(a), -1)).astype(float) for a in (values, reference))
    parts = [
        f(values) > cut for f in (np.positive, np.abs) for cut in np.quantile(f(reference), [0.1, 0.5, 0.9], axis=0)
    ]
    zeros = (values == 0).sum(axis=1, keepdims=True) == np.arange(values.shape[1] + 1)
    return np.hstack([*parts, values == 0, zeros]).astype(float)


def largest_error(chain, prior, batches=200):
    "The largest standard error of a difference between chain and prior, which says how small a fault would show."
    errors = []
    for name, reference in prior.items():
        a, b = _features(chain[name], reference), _features(reference, reference)
        means = np.array([batch.mean(axis=0) for batch in np.array_split(a, batches)])
        errors.append(np.sqrt(means.var(axis=0, ddof=1) / batches + b.var(axis=0) / len(b)).max())
    return max(errors)


def z_scores(chain, prior, batches=50):
    "For each quantity in `prior`, the largest |z| between chain and prior; the chain's error is from batch means."
    scores = {}
    for name, reference in prior.items():
        a, b = _features(chain[name], reference), _features(reference, reference)
        means = np.array([batch.mean(axis=0) for batch in np.array_split(a, batches)])
        variance = np.maximum(means.var(axis=0, ddof=1) / batches, b.var(axis=0) / len(a)) + b.var(axis=0) / len(b)
        scores[name] = float(np.max(np.abs(a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(variance + len(a) ** -2.0)))
    return scores


def geweke(sampler, errors, sweeps=SWEEPS, **settings):
    "The test for a sampler of the bi-level prior. A chain too slow to show a fault of SHIFT cannot pass it."
    model = small_model(**settings)
    prior, runs = prior_draws(model, errors, sweeps), []
    for seed in 0, 10, 20, 30:
        runs.append(chain_draws(sampler, model, errors, sweeps, seed))
        chain = {name: np.concatenate([run[name] for run in runs]) for name in prior}
        scores = z_scores(chain, prior)
        if max(scores.values()) > LIMIT or largest_error(chain, prior) < STANDARD_ERROR:
            return scores
    raise AssertionError(f"The standard error is still {largest_error(chain, prior):.4f}.")
