"""Has a solver that the user names solve the linear programme, as a second opinion."""

from pyomo.core import value

from pyomo_models.engine.job import Finding, Job, solver_failed
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.model import linear_programme
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.problem_policy import StochasticPolicy
from pyomo_models.kinds.stochastic.search import StochasticPlan
from pyomo_models.messages import method_warnings
from pyomo_models.solvers.backends.interface import Effort, ModelClass
from pyomo_models.solvers.milp import solve_milp

#: A solver's value may differ from that of the dynamic programme by this share of the cost.
_AGREEMENT = 1e-5


def confirm_by_programme(
    job: Job[Stochastic, StochasticPlan, StochasticPolicy], settings: Settings
) -> None:
    """Have the named solver solve the linear programme, and fail the job if its value differs."""
    plan, name = job.finding.plan, settings.solver
    assert plan
    try:
        if plan.optimum is None:
            raise InputError("the problem is simulated")
        if settings.choice.refusal(ModelClass.MILP):
            raise InputError("it solves no linear programmes")
        model = linear_programme(plan)
    except InputError as error:
        job.finding.warnings.append(
            method_warnings.SOLVER_DID_NOT_RUN(solver=name, reason=error.reason)
        )
        return
    job.solver = name
    outcome = solve_milp(model, settings.choice.backend(ModelClass.MILP), Effort())
    if not (outcome.has_point and outcome.termination.converged):
        job.finding = solver_failed("on the linear programme", outcome.termination)
        return
    system, flows = plan.system, plan.best.flows
    found, ours = value(model.objective), system.objective(flows)
    sign = 1 if system.problem.sense == "profit" else -1
    better_by = sign * (found - ours) * system.time_span
    slack = _AGREEMENT * (abs(system.cost(flows)) + abs(system.unmet_cost) * system.expected_demand)
    if not -slack <= better_by <= system.cost(flows) - plan.optimum.lower_bound + slack:
        message = (
            f"{name} finds {found:.9g} for the linear programme, where the policy gives {ours:.9g}"
        )
        job.finding = Finding("failed", message)
