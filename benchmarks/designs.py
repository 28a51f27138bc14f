"""The designs that the sampler's benchmarks share, standardised as `BSGS` would."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bsgs import GroupedExperiment, lag_basis, read
from bsgs.data.transforms import transform
from bsgs.mcmc.chains import Chains
from bsgs.mcmc.sampler_input import SamplerInput, build_input

LEFT_OUT = {"ACOGNO", "NONBORRES", "CP3Mx", "COMPAPFFx", "UMCSENTx"}  # As in the paper.


class Design(NamedTuple):
    "A model, and one further row of its always-in and selectable columns to predict from."

    model: SamplerInput
    ahead: np.ndarray

    def predictions(self, chains: Chains) -> np.ndarray:
        "The predictive mean, by chain and draw."
        m = len(self.model.fixed)
        return (chains.theta @ self.ahead[m:]).reshape(len(chains.beta), -1) + chains.beta @ self.ahead[:m]


def standardised(y: np.ndarray, lag: np.ndarray, Z: np.ndarray, size: int, **prior: float) -> Design:
    "The design for groups of `size` columns. `lag` and `Z` have one more row than `y`."
    X = np.column_stack([lag, Z])
    X = np.column_stack([np.ones(len(X)), (X - X[:-1].mean(axis=0)) / X[:-1].std(axis=0)])
    groups = Z.shape[1] // size
    settings = {"c0": max(1, groups / 4), "c1": max(1, size / 4)} | prior
    return Design(build_input((y - y.mean()) / y.std(), X[:-1, 2:], X[:-1, :2], [size] * groups, **settings), X[-1])


def data_parser(description: str | None) -> argparse.ArgumentParser:
    "The command line of a benchmark that reads `fred_md` from the folder `--data`."
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    return parser


def fred_md(data: Path, basis: str) -> Design:
    "US GDP on FRED-MD 2023-06: 132 quarters to 2019Q3, 12 lags, and the paper's prior with c0 = N and c1 = g."
    panel = read(data / "fred-md/2023-06.csv")
    gdp = read(data / "fred-qd/2023-06.csv")["GDPC1"]
    quarters = pd.period_range(end="2019Q4", periods=133, freq="Q")
    weights = lag_basis(basis)
    growth = 400 * np.log(gdp).diff()
    months = quarters.asfreq("M", "end")
    blocks = []
    for name in panel:
        if name not in LEFT_OUT:
            series = transform(panel[name], panel.codes[name])
            blocks.append(np.column_stack([series.reindex(months - lag) for lag in range(12)]) @ weights)
    groups = len(blocks)
    size = weights.shape[1]
    y = growth[quarters[:-1]].to_numpy()
    lag = growth[quarters - 1].to_numpy()
    return standardised(y, lag, np.hstack(blocks), size, c0=groups, c1=size)


def ten_active(size: int, seed: int = 0) -> Design:
    "The paper's first experiment with ten active groups of twenty."
    sample = GroupedExperiment(groups=20, size=size, active=10).simulate(seed)
    X = sample.X[: sample.rows + 1]
    return standardised(sample.y[: sample.rows], X[:, 0], X[:, 1:], size)


def synthetic(rows: int, columns: int, active: int = 8, size: int = 5, **prior: float) -> Design:
    "Independent normal columns, of which `active` explain four fifths of the target's variance."
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((rows + 1, columns))
    y = 2 * Z[:-1, :: columns // active][:, :active].sum(axis=1) / np.sqrt(active) + rng.standard_normal(rows)
    return standardised(y, rng.standard_normal(rows + 1), Z, size, **prior)
