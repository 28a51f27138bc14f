"""Effective draws a second of the predictive mean: the collapsed sampler against a grouped horseshoe under NUTS.

    python benchmarks/horseshoe.py --data DIR

The design and DIR are those of efficiency.py. Time is processor time. NumPyro's compilation and warm-up are not
counted; our burn-in is.
"""

import time

import jax
import numpy as np
import numpyro
from designs import Design, data_parser, fred_md
from measure import effective, run
from numpyro import distributions, infer

from bsgs.mcmc.collapsed import Collapsed


def grouped_horseshoe(design: Design) -> None:
    "Global, group and local half-Cauchy scales, non-centred, with the global scale set for ten non-zero coefficients."
    model = design.model
    m = len(design.model.fixed)
    p = len(design.model.columns)
    sigma = numpyro.sample("sigma", distributions.HalfNormal(1))
    overall = numpyro.sample("overall", distributions.HalfCauchy(1)) * 10 / (p - 10) / np.sqrt(model.y.size)
    by_group = numpyro.sample("by_group", distributions.HalfCauchy(1).expand([model.scale.size]))
    by_column = numpyro.sample("by_column", distributions.HalfCauchy(1).expand([p]))
    theta = numpyro.sample("z", distributions.Normal().expand([p])) * by_column * by_group[model.group] * overall
    beta = numpyro.sample("beta", distributions.Normal(0, np.sqrt(10)).expand([m]))
    numpyro.deterministic("prediction", beta @ design.ahead[:m] + theta @ design.ahead[m:])
    numpyro.sample("y", distributions.Normal(beta @ model.fixed + theta @ model.columns, sigma), obs=model.y)


def nuts_rate(design: Design, draws: int) -> float:
    "Effective draws a second of one chain with NumPyro's default settings."
    sampler = infer.NUTS(lambda: grouped_horseshoe(design))
    state = sampler.init(jax.random.PRNGKey(0), draws // 2, model_args=(), model_kwargs={})
    step = jax.jit(lambda state: sampler.sample(state, (), {}))
    states = []
    for _ in range(draws // 2):
        state = step(state)
    jax.block_until_ready(state)
    started = time.process_time()
    for _ in range(draws):
        state = step(state)
        states.append(state)
    jax.block_until_ready(state)
    elapsed = time.process_time() - started
    constrain = jax.jit(sampler.postprocess_fn((), {}))
    return effective(np.array([[constrain(state.z)["prediction"] for state in states]])) / elapsed


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--draws", type=int, default=400, help="NUTS draws after warm-up")
    given = parser.parse_args()
    print(f"{'':20}{'collapsed':>10}{'NUTS':>8}{'ratio':>8}")
    for basis in ("bernstein", "restricted-almon"):
        design = fred_md(given.data, basis)
        ours = run(Collapsed, design, "normal", 4)
        rate = effective(ours.prediction) / ours.seconds
        peer = nuts_rate(design, given.draws)
        print(f"{basis:20}{rate:10.0f}{peer:8.1f}{rate / peer:8.0f}", flush=True)


if __name__ == "__main__":
    main()
