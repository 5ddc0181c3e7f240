import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from benchmarks.draws import chain_problem
from pyomo_models import solve
from pyomo_models.solvers.backends import bonmin
from pyomo_models.solvers.backends.stacking import Stack
from tests.cases import CREDIT, optimum

pytestmark = pytest.mark.usefixtures("usual_ctrl_c")


def test_ctrl_c_inside_ipopt_is_not_swallowed(monkeypatch):
    sound, calls = Stack.solve, []

    def swallowing(self, *arguments):
        calls.append(arguments)
        with suppress(KeyboardInterrupt):
            signal.getsignal(signal.SIGINT)(signal.SIGINT, None)
        return sound(self, *arguments)

    monkeypatch.setattr(Stack, "solve", swallowing)
    with pytest.raises(KeyboardInterrupt):
        solve(CREDIT, solver_options={"tol": 1e-10})
    assert len(calls) <= 2  # the option's own trial, and the first region


def test_ctrl_c_in_bonmins_search_leaves_a_process_that_can_go_on(monkeypatch):
    ask = bonmin._Helper.ask

    def interrupted(self, request):
        signal.raise_signal(signal.SIGINT)
        return ask(self, request)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(bonmin._Helper, "ask", interrupted)
        solve(chain_problem(1, 12), "bonmin", search="whole")
    assert solve(CREDIT, "bonmin").objective == optimum(CREDIT["name"])


def test_ctrl_c_is_still_pythons_after_bonmin_has_run_in_a_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(solve, CREDIT, "bonmin").result().status == "optimal"
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
