"""The time of a default nowcast with seven components, over that of a plain one.

    python benchmarks/components.py

The predictors are the bundled FRED-MD snapshot, and every part may use them all, which is the slowest case. The parts
are invented: each has a fixed share of GDP, and grows with it and with a shock of its own. Each timed nowcast is of a
quarter that no earlier one has trained for, so that it has to estimate its own model of the indicators.
"""

import time
import warnings

import numpy as np
import pandas as pd

from bsgs import Component, nowcast, snapshot

SHARES = np.array([0.4, 0.2, 0.1, 0.1, 0.1, 0.05, 0.05])
REPEATS = 3


def invented(gdp: pd.Series) -> dict[str, Component]:
    shocks = np.random.default_rng(0).normal(0, 0.005, (len(gdp), SHARES.size)).cumsum(axis=0)
    shocks -= (shocks @ SHARES)[:, None]
    return {f"part {at}": Component(gdp * np.exp(shocks[:, at]), share) for at, share in enumerate(SHARES)}


def main() -> None:
    gdp, panel = snapshot()
    cases = {"plain": {}, "seven components": invented(gdp)}
    warnings.simplefilter("ignore")

    def seconds(back: int, components: dict[str, Component]) -> float:
        start = time.process_time()
        nowcast(gdp, panel, gdp.index[-back], components=components, random_state=0, n_jobs=1)
        return time.process_time() - start

    seconds(1, {})  # Imports and compiling.
    backs = iter(range(2, 2 + REPEATS * len(cases)))
    table = pd.DataFrame([{name: seconds(next(backs), parts) for name, parts in cases.items()} for _ in range(REPEATS)])
    medians = table.median()
    print(medians.round(2).to_string(), f"ratio {medians.iloc[1] / medians.iloc[0]:.1f}", sep="\n")


if __name__ == "__main__":
    main()
