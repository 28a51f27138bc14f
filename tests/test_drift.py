"""Rank-one updates on nearly collinear columns stay equal to a fresh computation."""

import numpy as np
import pytest

from bsgs.error_process.errors import Errors
from bsgs.error_process.state import record_size, start_errors
from bsgs.mcmc.collapsed import Collapsed
from bsgs.mcmc.draw_buffer import blank_buffer
from bsgs.mcmc.sampler_input import build_input

MILLION = 1_000_000


@pytest.mark.parametrize(
    ("sweeps", "rounds"), [(MILLION, 1), (0, MILLION)], ids=["a million sweeps", "a million rounds with no rebuild"]
)
def test_no_drift(sweeps, rounds):
    rng = np.random.default_rng(0)
    Z = np.repeat(rng.normal(size=(40, 2)), 4, axis=1) + 1e-4 * rng.normal(size=(40, 8))
    model = build_input(Z[:, 0] - Z[:, 4] + 0.3 * rng.normal(size=40), Z, np.ones((40, 1)), sizes=[3, 2, 3])
    error_state = start_errors(rng, Errors(), model.a0, model.a1, 40)
    chain, buffer = Collapsed(rng, model, error_state), blank_buffer(1, 8, 3 + record_size(error_state))
    chain.advance(200, 0, buffer)
    chain.moves = chain.moves._replace(rounds=rounds, column_moves=3, group_moves=1)
    chain.advance(sweeps, MILLION + 1, buffer)
    precision = error_state.precision.copy()  # The active set belongs to the errors that the last sweep starts with.
    chain.advance(1, 1, buffer)

    active, state = chain.workspace.active, chain.state
    n = active.size[0]
    X = model.design[active.members[:n]].T * active.slab[:n]
    covariance = np.linalg.inv(np.eye(n) + X.T * precision @ X)
    assert n >= 3 and sorted(active.members[1:n] - 1) == np.flatnonzero(state.v).tolist()
    assert np.array_equal(state.held, np.bincount(model.group, state.v > 0)) and state.totals[0] == n - 1
    assert np.allclose(active.cov[:n, :n], covariance, rtol=1e-6, atol=1e-8)
    assert np.allclose(active.mean[:n], covariance @ X.T @ (precision * model.y), rtol=1e-6, atol=1e-7)
