"""Whether chains as short as a nowcast's are biased, by their start or by their adapted proposals.

    python benchmarks/adaptation.py --data DIR

DIR holds fred-md/2023-06.csv and fred-qd/2023-06.csv, as the St. Louis Fed publishes them. Many short chains are set
against long ones. Standard errors are in brackets.
"""

import numpy as np
from designs import Design, data_parser, fred_md

from bsgs import Errors
from bsgs.mcmc.chains import run_chains
from bsgs.mcmc.collapsed import Collapsed

SHORT = {"draws": 750, "burn": 512, "thin": 2}
LONG = {"draws": 2500, "burn": 4096, "thin": 10}


def averages(design: Design, errors: str, seeds: range, **lengths: int) -> np.ndarray:
    "For each chain: the predictive mean, the model's size, and the probability of each group."
    rows = []
    for seed in seeds:
        chain = run_chains(Collapsed, design.model, Errors.of(errors), **lengths, random_state=seed)
        rows.append([design.predictions(chain).mean(), chain.inclusion.sum(), *chain.group_inclusion[0]])
    return np.array(rows)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--chains", type=int, default=200, help="short chains for each kind of errors")
    given = parser.parse_args()
    design = fred_md(given.data, "bernstein")
    print(f"{'':8}{'bias: prediction':>18}{'size':>17}{'worst group':>17}{'RMSE of a chain, worst group':>30}")
    for errors in ("normal", "sv-t"):
        long = averages(design, errors, range(10), **LONG)
        gaps = averages(design, errors, range(10, 10 + given.chains), **SHORT) - long.mean(axis=0)
        bias = gaps.mean(axis=0)
        rmse = np.sqrt(np.mean(gaps**2, axis=0))
        error = np.sqrt(sum(chains.var(axis=0, ddof=1) / len(chains) for chains in (gaps, long)))
        shown = "".join(f"{bias[i]:+9.3f} ({error[i]:.3f})" for i in (0, 1, 2 + np.abs(bias[2:]).argmax()))
        print(f"{errors:9}{shown}{rmse[2:].max():30.3f}", flush=True)


if __name__ == "__main__":
    main()
