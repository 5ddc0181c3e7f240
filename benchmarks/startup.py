"""One solve from the command line, against merely importing Pyomo and CasADi."""

from statistics import median

import pyomo_models
import runners
from benchmarks.timing import judge, python
from pyomo_models.kinds.registry import MODELS

REPEATS = 9


def main() -> int:
    # As pip does on installing. Without bytecode, a checkout is compiled anew on each run.
    python("-m", "compileall", *pyomo_models.__path__, *runners.__path__)
    met = []
    for model in MODELS:
        pairs = [
            (
                python("-c", "import pyomo.environ, casadi"),
                python("-m", "runners.solve", "--model", model),
            )
            for _ in range(REPEATS)
        ]
        imports, solves = (median(run.seconds for run in side) for side in zip(*pairs, strict=True))
        label = f"{model}: {solves:.2f} s ÷ {imports:.2f} s"
        met.append(judge(label, solves / imports, "<= 2", solves / imports <= 2))
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
