"""Time a backtest of 120 nowcasts beside statsmodels' DynamicFactorMQ, estimated once a year.

    python benchmarks/backtest_speed.py

Each model forecasts US GDP for 2013 to 2022 at three horizons, from the bundled FRED-MD snapshot, on the same workers.
Starting the workers and compiling are not timed. The factor model has its fastest form: white-noise idiosyncratic
errors and a loose tolerance. `--full` adds statsmodels' defaults, AR(1) errors and a tolerance of 1e-6, which is slow.
Processor time is shown for one worker only, since it does not count other processes.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import pandas as pd

from bsgs import backtest, snapshot
from bsgs.studies.factor_model import factor_model

YEARS = range(2013, 2023)
FASTEST = "DynamicFactorMQ, fastest form"


def seconds(work: Callable[[], None]) -> dict[str, float]:
    elapsed = time.perf_counter()
    processor = time.process_time()
    work()
    return {"elapsed": time.perf_counter() - elapsed, "processor": time.process_time() - processor}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    parser.add_argument("--full", action="store_true", help="also run the factor model with statsmodels' defaults")
    given = parser.parse_args()
    gdp, panel = snapshot()
    shared: dict[str, Any] = {"n_jobs": given.jobs, "progress": False}

    def record(years: range, model: Any) -> None:
        run = backtest(gdp, panel, years[0], years[-1], models=model, **shared)
        assert run.failures.empty and len(run.scores) == 12 * len(years)

    def factors(years: range, **options: Any) -> None:
        record(years, factor_model(gdp, panel, years, **shared, **options))

    record(range(2010, 2011), "bsgs")
    factors(range(2010, 2012), iterations=1)

    times = {
        "default": seconds(lambda: record(YEARS, "bsgs")),
        FASTEST: seconds(lambda: factors(YEARS)),
        "two-stage": seconds(lambda: record(YEARS, "two-stage")),
    }
    if given.full:
        times["DynamicFactorMQ, its defaults"] = seconds(lambda: factors(YEARS, persistent=True, tolerance=1e-6))
    table = pd.DataFrame(times).T[["elapsed", "processor"] if given.jobs == 1 else ["elapsed"]]
    print(f"120 nowcasts with --jobs {given.jobs}")
    print(pd.concat({"seconds": table, "times as fast": table.loc[FASTEST] / table}, axis=1).round(2).to_string())


if __name__ == "__main__":
    main()
