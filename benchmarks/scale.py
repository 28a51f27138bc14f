"""How the collapsed sampler's cost grows with columns, rows, active coefficients and cores.

python benchmarks/scale.py
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import numpy as np
from designs import synthetic
from measure import sweep_seconds

from bsgs import BSGS, Errors
from bsgs.mcmc.chains import run_chains
from bsgs.mcmc.collapsed import Collapsed
from bsgs.mcmc.gibbs import Gibbs


def growth(shapes: list[tuple[int, int]], errors: str) -> None:
    costs = [sweep_seconds(Collapsed, synthetic(*shape).model, errors, burn=500) for shape in shapes]
    for (small, large), (before, after) in zip(pairwise(shapes), pairwise(costs), strict=True):
        print(f"{errors:8}{small} to {large}: {1e6 * after:.0f} µs a sweep, {after / before:.1f} times", flush=True)


def dense() -> None:
    model = synthetic(300, 1000, active=500, c0=1, c1=1, scale=0.03).model
    active = run_chains(Collapsed, model, Errors(), draws=200, burn=1000, random_state=0).inclusion.sum()
    ratio = sweep_seconds(Collapsed, model) / sweep_seconds(Gibbs, model)
    print(f"with {active:.0f} active coefficients, a sweep costs {ratio:.2f} times Algorithm 1's")


def cores() -> None:
    model = synthetic(132, 500).model
    seconds = {1: [], 2: []}
    for workers in (1, 2) * 3:
        started = time.perf_counter()
        run_chains(Collapsed, model, Errors(), draws=20_000, burn=1000, chains=2, random_state=0, n_jobs=workers)
        seconds[workers].append(time.perf_counter() - started)
    print(f"two chains run {min(seconds[1]) / min(seconds[2]):.2f} times as fast on two cores as on one")


def wide() -> str:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((500, 50_000))
    y = X[:, ::10_000].sum(axis=1) + rng.standard_normal(500)
    started = time.perf_counter()
    model = BSGS(np.arange(50_000) // 5, draws=2000, burn=1000, chains=2, random_state=0).fit(X, y)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # Kilobytes, on Linux.
    chosen = np.asarray(model.inclusion_) > 0.5
    found = f"{chosen[::10_000].sum()} of 5 true columns among {chosen.sum()} selected"
    return f"500 rows by 50,000 columns: {peak:.2f} GB at the peak, {time.perf_counter() - started:.0f} s, {found}"


def main() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        print(fresh.submit(wide).result(), flush=True)
    print("(rows, columns)")
    for errors in ("normal", "sv-t-o"):
        growth([(200, 500), (200, 5000), (200, 50_000)], errors)
        growth([(200, 500), (2000, 500), (20_000, 500)], errors)
    dense()
    cores()


if __name__ == "__main__":
    main()
