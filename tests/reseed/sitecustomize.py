"""Give every seeded generator other draws, to show that no test depends on its seed.

With this folder on PYTHONPATH and BSGS_TEST_SEED set to a number, `np.random.default_rng(seed)` mixes that number into
`seed`, in the tests, the notebooks, the package and any process that they start. Equal seeds still give equal draws.
"""

import importlib.util
import os
import sys

SHIFT = int(os.environ.get("BSGS_TEST_SEED") or 0)


def reseed(random):
    original = random.default_rng

    def default_rng(seed=None):
        if seed is None or isinstance(seed, random.Generator | random.BitGenerator):
            return original(seed)
        given = seed if isinstance(seed, random.SeedSequence) else random.SeedSequence(seed)
        return original(random.SeedSequence([SHIFT, *given.generate_state(4)]))

    random.default_rng = default_rng


class AfterImport:
    "Reseed `numpy.random` when it is first imported, so that a process which does not need it stays without it."

    def find_spec(self, name, path=None, target=None):
        if name != "numpy.random":
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        execute = spec.loader.exec_module

        def exec_module(module):
            execute(module)
            reseed(module)

        spec.loader.exec_module = exec_module
        return spec


if SHIFT:
    sys.meta_path.insert(0, AfterImport())
