"""What the smallest steps gain by not testing for negative indices: python benchmarks/wraparound.py

Two fresh processes compile the collapsed sampler, one with `hooks._skip_wraparound` and one without. They then take
turns at the same chain, so that a busy machine slows both alike. All times are processor times.
"""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import numpy as np
from scipy import stats

TURNS = 40


def set_up(cache: str, hooked: bool) -> None:
    "Start from an empty cache, and compile alone: other processes would keep the hook."
    from bsgs.jit import hooks, precompile

    os.environ["BSGS_CACHE"] = cache
    precompile._spare_cores = lambda: 0
    if not hooked:
        hooks._skip_wraparound = lambda function: None


def seconds(errors: str) -> float:
    "The time of 2,000 sweeps on 132 rows and 360 columns, with any compiling that they need."
    from designs import synthetic

    from bsgs.error_process.errors import Errors
    from bsgs.mcmc.chains import run_chains
    from bsgs.mcmc.collapsed import Collapsed

    model = synthetic(132, 360, size=3).model
    started = time.process_time()
    run_chains(Collapsed, model, Errors.of(errors), draws=300, thin=5, burn=500, random_state=0)
    return time.process_time() - started


def main() -> None:
    with ExitStack() as stack:
        workers = []
        for hooked in (True, False):
            cache = stack.enter_context(tempfile.TemporaryDirectory())
            worker = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), set_up, (cache, hooked))
            workers.append(stack.enter_context(worker))
        for errors in ("normal", "sv-t-o"):
            first = [job.result() for job in [worker.submit(seconds, errors) for worker in workers]]
            turns = np.array([[worker.submit(seconds, errors).result() for worker in workers] for _ in range(TURNS)])
            gaps = np.log(turns[:, 1] / turns[:, 0])
            print(f"{errors}: the first run takes {first[0]:.1f} s with the hook, and {first[1]:.1f} s without")
            print(f"  later runs take {np.expm1(gaps.mean()):+.1%} without it (standard error {stats.sem(gaps):.1%})")


if __name__ == "__main__":
    main()
