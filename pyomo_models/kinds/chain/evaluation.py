"""Any policy of a chain, stepped through its equations."""

from functools import partial

import numpy as np

from pyomo_models.checker.account import levels
from pyomo_models.checker.evaluation import POINTS, Evaluation, balance_of, number_in, records_in
from pyomo_models.checker.flows import take
from pyomo_models.checker.review import by_row
from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.chain.check import ChainAccount, run_chain, vendor_levels
from pyomo_models.kinds.chain.problem import Chain
from pyomo_models.result import Policy, Record, freeze

_NOT_OF_BUYERS = ("margin", "written_off", "supply_time")


@np.errstate(all="ignore")
def evaluate_chain(chain: Chain, policy: Policy) -> Evaluation:
    count = len(chain.buyers)
    cycle = number_in(policy, "cycle_length", chain.cycle_length)
    deliveries = policy.get("deliveries", [buyer.deliveries for buyer in chain.buyers])
    given_counts = np.array(deliveries, dtype=object).ravel().tolist()
    given_counts = [n.item() if isinstance(n, np.generic) else n for n in given_counts]
    whole = [n for n in given_counts if type(n) in (int, float)]
    whole = [n for n in whole if n >= 1 and n % 1 == 0]
    buyers = records_in(policy.get("buyers", [{}] * count)) or []
    if not cycle or {len(whole), len(given_counts), len(buyers)} != {count}:
        raise InputError(
            f"a chain's policy needs a cycle_length and, for each of its {count} buyers, a whole "
            "number in deliveries; buyers, if given, lists each one's stockout_time"
        )
    counts = [int(n) for n in whole]
    stockouts = [
        number_in(buyer, "stockout_time", cycle / n) or 0.0
        for buyer, n in zip(buyers, counts, strict=True)
    ]
    if any(v > cycle / n * (1 + 1e-9) for v, n in zip(stockouts, counts, strict=True)):
        raise InputError("a buyer's stockout_time must not exceed cycle_length ÷ its deliveries")
    run = run_chain(chain, cycle, counts, stockouts)
    sold, spoiled, lost = (
        float(np.dot(counts, run.account.flows[name])) for name in ("sold", "spoiled", "lost")
    )
    made = chain.production_rate * run.vendor["production_time"]
    listed = [
        {"name": buyer.name, **{name: flows[name] for name in flows if name not in _NOT_OF_BUYERS}}
        for buyer, flows in zip(chain.buyers, by_row(run.account.flows), strict=True)
    ]
    return Evaluation(
        objective=sum(run.costs.values()),
        sense="cost",
        policy=freeze({**run.vendor, "deliveries": counts, "buyers": listed}),
        costs=Record(run.costs),
        balance=balance_of(made, sold, spoiled + run.vendor["spoiled"], lost),
        violations=freeze(run.broken),
        _trace=partial(_chain_trace, chain, run),
    )


def _chain_trace(chain: Chain, run: ChainAccount) -> dict[str, Floats]:
    """The vendor's stock, and each buyer's stock less its backlog."""
    cycle, flows = run.vendor["cycle_length"], run.account.flows
    t = np.linspace(0, cycle * (1 - 1e-12), 5 * POINTS)
    t = np.union1d(t, [min(run.vendor["production_time"], t[-1])])
    trace = {"time": t, "vendor": vendor_levels(chain, run.vendor, t)}
    for row, buyer in enumerate(chain.buyers):
        copies = np.full(len(t), row, dtype=np.intp)
        since = t % flows["cycle_length"][row]
        own, _, backlog = levels(take(run.buyers, copies), take(flows, copies), since)
        trace[f"buyer {buyer.name}"] = own - backlog
    return trace
