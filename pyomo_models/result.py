"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn, TypedDict

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "invalid", "failed"]
#: The statuses that come with a checked policy.
SOLVED = ("optimal", "feasible")
Sense = Literal["cost", "profit"]
#: A result as the JSON output holds it, with the fields of `Result` as its keys.
Answer = dict[str, Any]
#: A policy of any kind. Each kind narrows this to a TypedDict of its own.
Policy = Mapping[str, object]


class Evidence(TypedDict):
    """The conditions at an optimum. A derivative that does not exist is None."""

    gradient: dict[str, float | None]
    hessian: dict[str, dict[str, float | None]]
    minors: list[float | None]
    active: dict[str, float | None]
    conclusion: str


def _refuse_change(*_: object, **__: object) -> NoReturn:
    raise TypeError("results are read-only; copy with dict(...) or list(...) first")


class Record(dict[str, Any]):
    """A read-only dict whose keys are attributes too."""

    __slots__ = ()
    __setitem__ = __delitem__ = __ior__ = _refuse_change
    clear = pop = popitem = setdefault = update = _refuse_change

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __reduce__(self) -> tuple[object, ...]:
        return Record, (dict(self),)


class Series(list[Any]):
    """A read-only list. Unlike a tuple it equals the list that the JSON output holds."""

    __slots__ = ()
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse_change
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse_change

    def __reduce__(self) -> tuple[object, ...]:
        return Series, (list(self),)


_CONTAINERS = (dict, list, tuple)


def freeze(value: Any) -> Any:
    """Copy nested dicts and lists into their read-only forms."""
    if type(value) is dict:
        return Record({k: freeze(v) if type(v) in _CONTAINERS else v for k, v in value.items()})
    if type(value) in _CONTAINERS:
        return Series([freeze(entry) for entry in value])
    return value


def _thaw(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _thaw(entry) for key, entry in value.items()}
    return [_thaw(entry) for entry in value] if isinstance(value, list) else value


@dataclass(frozen=True)
class Result:
    """The answer to one problem. docs/results.md describes every field."""

    name: str
    model: str
    form: str
    solver: str
    status: Status
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    objective: float | None = None
    sense: Sense | None = None
    proof: Literal["local", "global"] | None = None
    gap: float | None = None
    proof_ranges: Mapping[str, Any] | None = None
    region: str | None = None
    regions: list[Record] = field(default_factory=list)
    policy: Record = field(default_factory=Record)
    costs: Record = field(default_factory=Record)
    margin: float | None = None
    current_objective: float | None = None
    saving: float | None = None
    deliveries_proven: bool | None = None
    deliveries_gap: float | None = None
    enumeration: list[Record] | None = None
    time_unit: str | None = None
    waste_share: float | None = None
    current_waste_share: float | None = None
    current_policy: Record | None = None
    #: A result that an earlier release stored has no codes.
    warning_codes: list[str] | None = None
    evidence: Record | None = None

    def __post_init__(self) -> None:
        for name in (
            "warnings",
            "proof_ranges",
            "regions",
            "policy",
            "costs",
            "enumeration",
            "current_policy",
            "warning_codes",
            "evidence",
        ):
            object.__setattr__(self, name, freeze(getattr(self, name)))

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain dicts and lists, as `--format json` prints them."""
        return _thaw(fields_of(self))


def fields_of(result: Result) -> Answer:
    """Return the fields without copying them. Absent codes and evidence are left out."""
    fields = dict(vars(result))
    for name in ("warning_codes", "evidence"):
        if fields[name] is None:
            del fields[name]
    return fields
