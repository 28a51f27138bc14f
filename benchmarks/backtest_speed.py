"""Time the default backtest of 120 nowcasts beside statsmodels' DynamicFactorMQ refitted yearly.

    python benchmarks/backtest_speed.py

Both forecast US GDP for 2013 to 2022 at three horizons, from the bundled FRED-MD snapshot, on the same worker
processes. Starting the workers and compiling are not timed. The factor model runs twice:

- as in the US GDP study, with white-noise idiosyncratic errors and a loose tolerance, which is its fastest form;
- with statsmodels' defaults: AR(1) errors and a tolerance of 1e-6. That is slow, so it runs for one year a worker with
  EM cut short, and is scaled to ten years, which gives a lower bound. `--full` runs all of it.
"""

import argparse
import time

from bsgs import backtest, snapshot
from bsgs.studies.factor_model import factor_model

YEARS = range(2013, 2023)
SHORT_EM = 60


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=2, help="worker processes")
    parser.add_argument("--full", action="store_true", help="run the AR(1) factor model in full")
    given = parser.parse_args()
    gdp, panel = snapshot()
    shared = {"n_jobs": given.jobs, "progress": False}

    def record(years, **options):
        run = backtest(gdp, panel, years[0], years[-1], **shared, **options)
        assert run.failures.empty and len(run.scores) == 12 * len(years) * len(run.models)

    def factors(years, **options):
        record(years, models=factor_model(gdp, panel, years, **shared, **options))

    record(YEARS[:1], draws=20)
    factors(YEARS[: given.jobs], iterations=1)

    ours = seconds(lambda: record(YEARS))
    print(f"Default backtest, 120 nowcasts, {given.jobs} workers: {ours:.0f} s (target: at most 300 s on two cores)")
    white = seconds(lambda: factors(YEARS))
    print(f"DynamicFactorMQ, fastest form: {white:.0f} s, {white / ours:.1f} times as long (target: 3)")
    years, options = (YEARS, {}) if given.full else (YEARS[: given.jobs], {"iterations": SHORT_EM})
    usual = seconds(lambda: factors(years, persistent=True, tolerance=1e-6, **options)) * len(YEARS) / len(years)
    bound = "" if given.full else "at least "
    print(f"DynamicFactorMQ, default settings: {bound}{usual:.0f} s, {usual / ours:.1f} times as long (target: 3)")


if __name__ == "__main__":
    main()
