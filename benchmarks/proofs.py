"""What `--prove` achieves on each paper's examples in its default 60 seconds."""

from benchmarks.timing import timed
from pyomo_models import VendorBuyers, solve
from pyomo_models.inputs.bundled import example_problem, model_data
from pyomo_models.registry import MODELS


def main() -> int:
    missed = 0
    for model, kind in MODELS.items():
        has_both_forms = not kind.unpublished_because
        for key in model_data(model)["examples"] if kind.source else ():
            for form in ("published", "corrected")[not has_both_forms :]:
                seconds, result = timed(
                    solve, example_problem(model, key) | {"form": form}, prove=True
                )
                print(
                    f"{result.name}, {form}: {result.proof}, gap {result.gap}, {seconds:.1f} s",
                    flush=True,
                )
                missed += has_both_forms and result.proof != "global"
    plain = {"decay_rate": 0, "backlog_cost": None, "lost_sale_cost": None}
    simpler = VendorBuyers(**example_problem("vendor-buyers")).changed(plain)
    seconds, result = timed(solve, simpler, prove=True)
    print(
        f"that chain with no decay or shortage: {result.proof}, gap {result.gap}, {seconds:.1f} s"
    )
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
