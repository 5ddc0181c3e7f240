"""Says in words what the conditions at an optimum show."""

from collections.abc import Sequence
from typing import NamedTuple

from pyomo_models.problems.wording import counted, some_of


class LimitName(NamedTuple):
    """A binding constraint or bound, as its user knows it."""

    text: str
    #: How far it is loosened when its right side rises by 1. This is NaN if that has no meaning.
    loosening: float
    #: Whether another region of the model begins there.
    is_kink: bool = False


class Conditions(NamedTuple):
    decisions: int
    is_stationary: bool
    #: Whether the second derivatives exist.
    is_smooth: bool
    #: The numbers of free directions in which the Lagrangian curves up, not at all, and down.
    rising: int
    flat: int
    falling: int
    #: Whether the binding limits depend on each other.
    is_degenerate: bool


def conclusion(
    found: Conditions,
    limits: Sequence[LimitName],
    equations: Sequence[str],
    *,
    is_maximised: bool,
    holds_whole_numbers: bool,
) -> str:
    sentences = [_verdict(found, bool(limits or equations), is_maximised)]
    if kinks := dict.fromkeys(limit.text for limit in limits if limit.is_kink):
        sentences.append(
            f"It lies on a kink, at {some_of(kinks)}, so this holds for the winning region's side."
        )
    if bounds := dict.fromkeys(limit.text for limit in limits if not limit.is_kink):
        sentences.append(f"It lies on a boundary, at {some_of(bounds)}.")
    if equations:
        sentences.append(f"The decisions are tied by {some_of(equations)}.")
    if found.is_degenerate:
        sentences.append(
            "The limits that bind depend on each other, so their prices are not unique."
        )
    if holds_whole_numbers:
        sentences.append("The whole numbers are held as they are.")
    return " ".join(sentences)


def _verdict(found: Conditions, is_constrained: bool, is_maximised: bool) -> str:
    extreme, definite = ("maximum", "negative") if is_maximised else ("minimum", "positive")
    if not found.decisions:
        return "No continuous decision is left free, so there is no condition to test."
    if not found.is_stationary:
        return f"The first-order conditions do not hold, so this is not exactly a local {extreme}."
    if not found.rising + found.flat + found.falling:
        return f"A strict local {extreme}: the constraints that bind leave no direction free."
    if not found.is_smooth:
        return "The first-order conditions hold, but the model has no second derivative here."
    if found.falling:
        return (
            f"The first-order conditions hold, but the curvature has the wrong sign in "
            f"{counted(found.falling, 'direction')}, so they do not show a local {extreme}."
        )
    if found.flat:
        return (
            f"The objective is flat in {counted(found.flat, 'direction')}, to second order, so "
            "other policies may be as good."
        )
    if is_constrained:
        return (
            f"A strict local {extreme}: the Lagrangian's gradient is 0, and its Hessian is "
            f"{definite} definite on the directions that are left free."
        )
    return f"A strict local {extreme}: the gradient is 0, and the Hessian is {definite} definite."
