"""What a backtest shows, in plain words."""

from collections.abc import Iterator, Sequence

from pyomo_models.backtesting.comparison import RuleComparison
from pyomo_models.backtesting.run import Backtest
from pyomo_models.problems.wording import counted, money, percent, some_of

TITLES = {"stochastic": "our rule", "textbook": "the textbook rule", "current": "today's practice"}
TITLES |= {"alone": "our orders for each item alone", "actual": "the shop's own orders"}
_SHORTAGE_COSTS = ("price", "lost_sale_cost", "backlog_cost")
_NAMED_ITEMS = 3
#: A share that is worse by less than this is not worth a word.
_NOTICEABLE = 0.001


def scope(backtest: Backtest) -> str:
    periods, name = backtest.periods, backtest.sales.period_name
    length = counted(len(periods), backtest.sales.period.noun, exact=True)
    return (
        f"{counted(len(backtest.items), 'item', exact=True)}, replayed over "
        f"{length} from {name(periods[0])} to {name(periods[-1])}."
    )


def verdict(backtest: Backtest, comparison: RuleComparison) -> list[str]:
    """Say what ours saves against another rule, how sure that is, and where ours loses."""
    return [
        _saving(backtest, comparison),
        _chance(backtest, comparison),
        _losses(backtest, comparison),
    ]


def caveats(backtest: Backtest) -> Iterator[str]:
    """Say what a reader must know before trusting the figures."""
    if "textbook" in backtest.rules:
        choice = ", the best for these sales in hindsight" if backtest.is_in_hindsight else ""
        yield f"The textbook rule has the safety factor {backtest.safety_factor:g}{choice}."
    if sold_out := sum(item.sold_out for item in backtest.items):
        noun, count = backtest.sales.period.noun, len(backtest.items) * len(backtest.periods)
        yield (
            f"Of the {count:,} item-{noun}s replayed, {sold_out:,} were sold out, and their sales "
            "understate demand. Our rule orders for the real demand, so the replay charges it for "
            "waste that would have sold."
        )
    values = (item.entry.values for item in backtest.items)
    if free := sum(not any(own.get(name) for name in _SHORTAGE_COSTS) for own in values):
        yield (
            f"A lost sale costs nothing for {counted(free, 'item', exact=True)} with no price or "
            "lost_sale_cost, so the rule that serves least looks cheapest. Compare the fill rates."
        )
    if any(item.entry.terms for item in backtest.items):
        yield (
            "Every rule pays the suppliers' fees. The simple rules and our orders for each item "
            "alone are topped up to a minimum, or held back if they reach less than half of it."
        )
    if "actual" in backtest.rules:
        yield "The sales are those that the shop's own orders allowed, so those orders lose few."
    start = "an empty shelf, and so loses the sales before its first delivery"
    start = start if backtest.starts_empty else "the shop's own stock and orders under way"
    yield f"Costs include the margin on lost sales. Every rule starts with {start}."


def all_findings(backtest: Backtest, comparisons: Sequence[RuleComparison]) -> list[str]:
    verdicts = (line for comparison in comparisons for line in verdict(backtest, comparison))
    return [scope(backtest), *verdicts, *caveats(backtest)]


def _saving(backtest: Backtest, comparison: RuleComparison) -> str:
    rival, saving, theirs = TITLES[comparison.rival], comparison.saving, comparison.theirs.cost
    where = ""
    if len(comparison.items) < len(backtest.items):
        where = f", on the {counted(len(comparison.items), 'item', exact=True)} with one"
    if not saving:
        return f"Our rule costs the same as {rival}{where}."
    share = f" ({abs(saving) / theirs:.0%})" if theirs > 0 else ""
    direction = "less" if saving > 0 else "more"
    return f"Our rule costs {money(abs(saving))}{share} {direction} than {rival}{where}."


def _chance(backtest: Backtest, comparison: RuleComparison) -> str:
    if comparison.interval is None:
        return "So short a replay cannot show how far that is chance."
    low, high = comparison.interval
    if low == high == 0:
        return f"That holds in every {_batch_noun(backtest)}."
    noun = _batch_noun(backtest)
    judgement = "That is unlikely to be chance" if low * high > 0 else "That could be chance"
    if high < 0:
        between = f"the further cost is between {money(-high)} and {money(-low)}"
    elif low < 0:
        between = f"it is between {money(-low)} more and {money(high)} less"
    else:
        between = f"the saving is between {money(low)} and {money(high)}"
    return f"{judgement}: by how the {noun}s vary, {between}, with 95% confidence."


def _losses(backtest: Backtest, comparison: RuleComparison) -> str:
    ours, theirs, losing = comparison.ours, comparison.theirs, comparison.ranked(losing=True)
    sentences = ["Ours loses on no item."]
    if losing:
        named = some_of(
            (f"{item.entry.title} by {money(loss)}" for item, loss in losing), _NAMED_ITEMS
        )
        items = counted(len(comparison.items), "item", exact=True)
        total = money(sum(loss for _, loss in losing))
        sentences = [f"Ours loses on {len(losing):,} of {items}, by {total} in all: {named}."]
    batches = comparison.batch_savings
    if (worse := int((batches < 0).sum())) and len(batches) > 1:
        sentences.append(f"It costs more in {worse} of {len(batches)} {_batch_noun(backtest)}s.")
    if ours.fill_rate < theirs.fill_rate - _NOTICEABLE:
        sentences.append(
            f"It serves less of the demand: {percent(ours.fill_rate)} against "
            f"{percent(theirs.fill_rate)}."
        )
    if ours.waste_share > theirs.waste_share + _NOTICEABLE:
        sentences.append(
            f"It wastes more: {percent(ours.waste_share)} against {percent(theirs.waste_share)}."
        )
    return " ".join(sentences)


def _batch_noun(backtest: Backtest) -> str:
    return "week" if backtest.sales.is_daily else backtest.sales.period.noun
