"""The process that runs Bonmin for `bonmin.py`. It is run as a script, and needs only CasADi."""

import io
import os
import pickle
import threading
import time
from contextlib import redirect_stdout
from typing import Any

_ARGUMENTS = ("x0", "p", "lbx", "ubx", "lbg", "ubg")


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def serve() -> None:
    # Whatever the libraries print must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    import casadi

    solver: Any = None
    requests = os.fdopen(0, "rb")
    while requests.peek(1):
        setup, inputs = pickle.load(requests)
        point, log = None, io.StringIO()
        try:
            with redirect_stdout(log):
                if setup:
                    functions = {
                        n: casadi.Function.deserialize(text) for n, text in setup[0].items()
                    }
                    solver = casadi.nlpsol(
                        "one", "bonmin", functions.pop("nlp"), setup[1] | functions
                    )
                found = solver(**{n: a.ravel() for n, a in zip(_ARGUMENTS, inputs, strict=True)})
            point, status = found["x"].full().ravel(), solver.stats()["return_status"]
        except RuntimeError as error:
            status = str(error).splitlines()[-1]
        pickle.dump((point, status, log.getvalue()), answers)
        answers.flush()


if __name__ == "__main__":
    serve()
