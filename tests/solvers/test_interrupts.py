import signal
from contextlib import suppress

import pytest

from pyomo_models import solve
from pyomo_models.solvers.stacking import Stack
from tests.cases import CREDIT


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("solver", ["ipopt", "bonmin"])
def test_ctrl_c_inside_a_solver_is_not_swallowed(solver, monkeypatch):
    sound, calls = Stack.solve, []

    def swallowing(self, batch):
        calls.append(batch)
        with suppress(KeyboardInterrupt):
            signal.getsignal(signal.SIGINT)(signal.SIGINT, None)
        return sound(self, batch)

    monkeypatch.setattr(Stack, "solve", swallowing)
    with pytest.raises(KeyboardInterrupt):
        solve(CREDIT, solver)
    assert len(calls) == 1


def test_ctrl_c_is_pythons_again_after_bonmin():
    solve(CREDIT, "bonmin")
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
