"""How far fits of `BSGS` at its default chain lengths differ from seed to seed, in any group's probability.

    python benchmarks/agreement.py --data DIR

DIR holds fred-md/2023-06.csv and fred-qd/2023-06.csv, as the St. Louis Fed publishes them. Every chain starts from a
random model of its own. The prior is the default.
"""

import time
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from designs import data_parser, fred_md, ten_active
from sklearn.exceptions import ConvergenceWarning

from bsgs import BSGS
from bsgs.mcmc.sampler_input import SamplerInput


def cases(data: Path, samples: int) -> Iterator[tuple[str, SamplerInput]]:
    for basis in ("bernstein", "restricted-almon"):
        yield f"FRED-MD, {basis}", fred_md(data, basis).model
    for size, sample in product((5, 15), range(samples)):
        yield f"ten active, {20 * size} columns, sample {sample}", ten_active(size, sample).model


def fit(model: SamplerInput, seed: int, **lengths: int) -> tuple[np.ndarray, bool, float]:
    "The group probabilities, whether the fit warned, and its processor time."
    X = np.vstack([model.fixed[1:], model.columns]).T
    estimator = BSGS([None, *model.group], random_state=seed, n_jobs=1, progress=False, **lengths)
    started = time.process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimator.fit(X, model.y)
    warned = any(warning.category is ConvergenceWarning for warning in caught)
    return estimator.group_inclusion_.to_numpy(), warned, time.process_time() - started


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="fits to each design")
    parser.add_argument("--samples", type=int, default=2, help="simulated data sets of each size")
    parser.add_argument("--thin", type=int, default=1, help="lengthen the chains so many times")
    given = parser.parse_args()
    fit(ten_active(5).model, 0, draws=8, burn=8)  # Compiles.
    print(f"{'':40}{'widest gap':>11}{'warned':>9}{'CPU-s a fit':>13}")
    for name, model in cases(given.data, given.samples):
        fits = [fit(model, seed, thin=given.thin) for seed in range(given.seeds)]
        probabilities, warned, seconds = zip(*fits, strict=True)
        gap = np.ptp(probabilities, axis=0).max()
        count = f"{sum(warned)} of {given.seeds}"
        print(f"{name:40}{gap:11.3f}{count:>9}{np.mean(seconds):13.1f}", flush=True)


if __name__ == "__main__":
    main()
