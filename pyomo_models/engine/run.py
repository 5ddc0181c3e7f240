"""Takes validated problems of any kinds to checked results."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pyomo_models.engine.job import Finding, Job, Outcome
from pyomo_models.engine.kind import Decides, SomeKind
from pyomo_models.engine.settings import Settings
from pyomo_models.messages import method_warnings
from pyomo_models.problems.base import Problem
from pyomo_models.result import Policy
from pyomo_models.solvers import interrupts

# Pyomo is not thread-safe, and all threads share the translated models.
_LOCK = threading.RLock()


@contextmanager
def exclusive() -> Iterator[None]:
    """Keep other threads out of the solvers, and defer Ctrl-C to a safe point."""
    with _LOCK, interrupts.deferred():
        yield


def solve_problems(
    problems: Sequence[Problem], kinds: Sequence[SomeKind], settings: Settings
) -> list[Outcome]:
    """Solve each problem with its kind. No plan becomes a result without the checker's consent."""
    positions = defaultdict(list)
    for position, kind in enumerate(kinds):
        positions[kind].append(position)
    outcomes: dict[int, Outcome] = {}
    with exclusive():
        settings.validate()
        for kind, own in positions.items():
            jobs = _jobs(kind, [problems[k] for k in own], settings)
            kind.review([job for job in jobs if job.claim is None])
            if settings.evidence and "evidence" not in kind.traits.settings:
                for job in (job for job in jobs if job.claim):
                    job.finding.warnings.append(method_warnings.NO_EVIDENCE())
            outcomes.update(zip(own, (job.outcome() for job in jobs), strict=True))
    return [outcomes[position] for position in range(len(problems))]


def _jobs(
    kind: SomeKind, problems: Sequence[Problem], settings: Settings
) -> Sequence[Job[Problem, object, Policy]]:
    own = settings.only(kind.traits.settings)
    if not settings.decide:
        return kind.solve(problems, own)
    if isinstance(kind, Decides):
        ranges = {name: (float(low), float(high)) for name, (low, high) in settings.decide.items()}
        return kind.solve_deciding(problems, ranges, own)
    refusal = "only an item or a model file can decide a parameter; study it by sensitivity"
    return [Job(problem, settings.solver, Finding("invalid", refusal)) for problem in problems]
