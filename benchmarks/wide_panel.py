"""The time and peak memory of a default nowcast from 120 series and from 1,200.

    python benchmarks/wide_panel.py

The series are those of the bundled FRED-MD snapshot, transformed, and then noisy copies of them, so a wide panel has
the same ragged edge and the same shocks. Each size runs in a fresh process. A small nowcast comes first and is not
timed, which leaves out imports and compiling; the peak is that of the whole process.
"""

import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle

import numpy as np
import pandas as pd

from bsgs import Panel, nowcast, snapshot
from bsgs.data.transforms import transform

SIZES = (120, 1200)


def widened(panel: Panel, size: int) -> dict[str, pd.Series]:
    rng = np.random.default_rng(0)
    columns = {}
    for at, name in zip(range(size), cycle(panel), strict=False):
        series = transform(panel[name], panel.codes[name])
        noise = rng.normal(0, 0.5 * series.std(), len(series)) if at >= len(panel) else 0
        columns[f"x{at}"] = (series + noise).rename(f"x{at}")
    return columns


def measure(size: int) -> dict[str, float]:
    gdp, panel = snapshot()
    few = widened(panel, 5)
    many = widened(panel, size)
    warnings.simplefilter("ignore")
    nowcast(gdp, few, transform="none", random_state=0, progress=False)
    elapsed = time.perf_counter()
    processor = time.process_time()
    nowcast(gdp, many, transform="none", random_state=0, progress=False)
    return {
        "elapsed seconds": time.perf_counter() - elapsed,
        "processor seconds": time.process_time() - processor,
        "peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,  # Kilobytes, on Linux.
    }


def main() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        fresh.submit(measure, 5).result()  # Any compiling happens here, so that it is in neither peak.
        table = pd.DataFrame({f"{size} series": fresh.submit(measure, size).result() for size in SIZES})
    print(table.assign(ratio=table.iloc[:, 1] / table.iloc[:, 0]).round(2).to_string())


if __name__ == "__main__":
    main()
