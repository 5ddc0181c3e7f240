"""Bonmin from the CasADi wheel: branch and bound over IPOPT, which takes integer variables.

It runs in a helper process. Bonmin takes Ctrl-C over and never recovers from one, and it overruns
its time limit; a process can be stopped at any moment, and started again.
"""

import atexit
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

import casadi

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Native
from pyomo_models.solvers.backends.interface import Backend, ModelClass, Option
from pyomo_models.solvers.backends.ipopt import SOUND_OPTIONS
from pyomo_models.solvers.backends.stacking import (
    STACKED,
    scaled_problem,
    stack_inputs,
    termination_of,
)
from pyomo_models.solvers.termination import OUT_OF_TIME, StopReason, Termination
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances

_OPTIONS: dict[str, Option] = {
    **SOUND_OPTIONS,
    "nlp_scaling_method": "none",
    "bb_log_level": 0,
    "nlp_log_level": 0,
    "cutoff_decr": 1e-9,
    "max_iter": 500,
    "option_file_name": "",
}
#: After the limit, Bonmin has this many seconds to hand in its best point.
_GRACE = 0.5
_POLL = 0.05


class _Helper:
    def __init__(self) -> None:
        self.owner = os.getpid()
        script = Path(__file__).with_name("bonmin_helper.py")
        self.process: Native = subprocess.Popen(
            [sys.executable, "-P", str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # A new session keeps the terminal's Ctrl-C away from it.
            start_new_session=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self.waiter = ThreadPoolExecutor(1)
        #: The program and options that the process has set up a solver for.
        self.loaded: object = None
        atexit.register(self.stop)

    @property
    def is_alive(self) -> bool:
        return self.owner == os.getpid() and self.process.poll() is None

    def ask(self, request: tuple[object, ...]) -> tuple[Floats | None, str, str]:
        """Send a request, and return the point, the status and the log.

        Only our own helper's replies are unpickled.
        """
        pickle.dump(request, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def stop(self) -> None:
        if self.is_alive:
            self.process.kill()
            self.process.wait()
        self.waiter.shutdown(wait=False)


_helpers: list[_Helper] = []


@dataclass
class Bonmin(Backend):
    model_classes = (ModelClass.NLP, ModelClass.MINLP)

    def solve_one(self, program: Program, instance: Instances) -> tuple[Floats, Termination]:
        if not (_helpers and _helpers[0].is_alive):
            _helpers[:] = [_Helper()]
        helper, rows = _helpers[0], instance.rows
        discrete = (program.integers & (rows.lower[0] < rows.upper[0])).tolist()
        limit = (
            {"time_limit": self.clock.seconds_left()} if self.clock.limit and any(discrete) else {}
        )
        options = {"bonmin": {**_OPTIONS, **limit, **self.options}, "discrete": discrete}
        setup = None
        if helper.loaded != (program, options):
            setup = _serialised(program), STACKED | options
        helper.loaded = (program, options)
        answer = helper.waiter.submit(helper.ask, (setup, stack_inputs(instance)))
        try:
            while not wait([answer], _POLL).done:
                if self.clock.seconds_left() < -_GRACE:
                    return instance.start[0], OUT_OF_TIME
            point, status, log = answer.result()
        except (EOFError, OSError):
            return instance.start[0], Termination(StopReason.ERROR, "its process died")
        finally:
            if not answer.done() or answer.exception():
                helper.stop()
        # Bonmin always prints a summary, so its log is shown only if options were given.
        sys.stderr.write(log if self.options else "")
        if point is None:
            helper.loaded = None
            return instance.start[0], Termination(StopReason.ERROR, status)
        termination = termination_of(status)
        is_late = (
            termination.reason is StopReason.OUT_OF_EFFORT and self.clock.seconds_left() < _GRACE
        )
        return point * instance.scale[0], OUT_OF_TIME if is_late else termination


def _serialised(program: Program) -> dict[str, str]:
    if "bonmin" not in program.prepared:
        problem, derivatives = scaled_problem(program, 1)
        functions = {"nlp": casadi.Function("nlp", problem, ["x", "p"], ["f", "g"]), **derivatives}
        program.prepared["bonmin"] = {name: f.serialize() for name, f in functions.items()}
    return program.prepared["bonmin"]
