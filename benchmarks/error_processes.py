"""The CPU time of one update of each error process: python benchmarks/error_processes.py"""

import time

import numpy as np

from bsgs.error_process.errors import Errors
from bsgs.error_process.state import draw_error_state, start_errors
from bsgs.jit.compile import kernel


@kernel
def update(rng, error_state, residual, sweeps):
    for _ in range(sweeps):
        draw_error_state(rng, error_state, residual)


def microseconds(name, rows):
    "The quickest of five runs, for one update."
    rng = np.random.default_rng(0)
    sweeps = 200_000 // rows
    times = []
    error_state = start_errors(rng, Errors.of(name), 0.01, 0.01, rows)
    residual = rng.standard_t(6, rows)
    for _ in range(5):
        started = time.process_time()
        update(rng, error_state, residual, sweeps)
        times.append(time.process_time() - started)
    return 1e6 * min(times) / sweeps


if __name__ == "__main__":
    print(f"{'errors':16}{'µs, 132 rows':>14}{'against sv':>12}{'1,320 rows / 132':>18}")
    base = microseconds("sv", 132)
    for name in ["normal", "t", "o", "sv", "sv-t", "sv-o", "sv-t-o", "ar1", "sv-t-o-ar1-ma1"]:
        short = microseconds(name, 132)
        long = microseconds(name, 1320)
        print(f"{name:16}{short:14.1f}{short / base:12.2f}{long / short:18.1f}")
