"""Whether learning the proposals among the kept draws biases a short chain.

    python benchmarks/adaptation.py --data DIR

DIR holds fred-md/2023-06.csv and fred-qd/2023-06.csv, as the St. Louis Fed publishes them. Many chains as short as a
nowcast's are set against long ones with proposals fixed before their first kept draw. The short chains run twice: as
they are, and with their proposals fixed after burn-in too. Standard errors are in brackets.
"""

from itertools import product

import numpy as np
from designs import Design, data_parser, fred_md

from bsgs import Errors
from bsgs.mcmc.chains import Sampler, run_chains
from bsgs.mcmc.collapsed import Collapsed

SHORT, LONG = {"draws": 750, "burn": 512, "thin": 2}, {"draws": 4000, "burn": 16_384, "thin": 10}


def fixed_after(sweeps: int) -> type[Sampler]:
    class Fixed(Collapsed):
        def __init__(self, *arguments) -> None:
            super().__init__(*arguments)
            self.history.last_window = sweeps

    return Fixed


def averages(sampler: type[Sampler], design: Design, errors: str, seeds: range, **lengths: int) -> np.ndarray:
    "For each chain: the predictive mean, the model's size, and the probability of each group."
    rows = []
    for seed in seeds:
        chain = run_chains(sampler, design.model, Errors.of(errors), **lengths, random_state=seed)
        rows.append([design.predictions(chain).mean(), chain.inclusion.sum(), *chain.group_inclusion[0]])
    return np.array(rows)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--chains", type=int, default=300, help="short chains for each design")
    given = parser.parse_args()
    print(f"{'':38}{'bias: prediction':>18}{'size':>17}{'worst group':>17}{'RMSE of a chain, worst group':>30}")
    for basis, errors in product(("bernstein", "restricted-almon"), ("normal", "sv-t")):
        design = fred_md(given.data, basis)
        long = averages(fixed_after(LONG["burn"]), design, errors, range(24), **LONG)
        for name, sampler in {"learning": Collapsed, "fixed": fixed_after(SHORT["burn"])}.items():
            gaps = averages(sampler, design, errors, range(24, 24 + given.chains), **SHORT) - long.mean(axis=0)
            bias, rmse = gaps.mean(axis=0), np.sqrt(np.mean(gaps**2, axis=0))
            error = np.sqrt(sum(chains.var(axis=0, ddof=1) / len(chains) for chains in (gaps, long)))
            shown = "".join(f"{bias[i]:+9.3f} ({error[i]:.3f})" for i in (0, 1, 2 + np.abs(bias[2:]).argmax()))
            print(f"{f'{basis}, {errors}, {name}':39}{shown}{rmse[2:].max():30.3f}", flush=True)


if __name__ == "__main__":
    main()
