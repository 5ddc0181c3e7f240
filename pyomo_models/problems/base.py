"""What all problems share."""

from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, ModelWrapValidatorHandler, model_validator
from pydantic.fields import FieldInfo

from pyomo_models.errors import InputError
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.problems import parameters as p
from pyomo_models.problems.parameters import LARGEST, SMALLEST, Description
from pyomo_models.problems.periods import YEAR, Period, TimeUnit
from pyomo_models.problems.time_conversion import Lookup, on_one_clock
from pyomo_models.result import Policy, Sense

IDENTITY = ("name", "model", "form")
#: The form of a model file. Its `model` is the file's stem, which may be the name of one of ours.
OWN_FORM = "own"
#: A rate on capital above this, a year, is more likely a percentage without its sign.
_DOUBTFUL_INTEREST = 2.0


class Members(NamedTuple):
    """The parts of a problem that have parameters of their own, and in a table a row each."""

    #: The key of their list, and the word for one of them, which also heads their column.
    key: str = ""
    noun: str = ""
    #: The parameters that each member may give, or that the problem may give once for all.
    parameters: tuple[str, ...] = ()
    #: The parameters that identify a row with no `model` as one of this model.
    signs: tuple[str, ...] = ()
    most: int = 0


class Declared(BaseModel):
    """A frozen set of declared parameters."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Return a copy without the cached properties, which an update would leave stale."""
        copy = super().model_copy(update=update, deep=deep)
        for name in copy.__dict__.keys() - self.__pydantic_fields__.keys():
            if isinstance(getattr(type(self), name, None), cached_property):
                del copy.__dict__[name]
        return copy

    @model_validator(mode="after")
    def _check_magnitudes(self) -> Self:
        for name, value in (self.__dict__ | (self.model_extra or {})).items():
            if value and type(value) is float and not SMALLEST <= abs(value) <= LARGEST:
                raise InputError(
                    f"{name} is {value:g}, but only 0 and sizes from {SMALLEST:g} to "
                    f"{LARGEST:g} can be computed with; restate the problem in other units",
                    about=[name],
                )
        return self


class Problem(Declared):
    """A problem of any model."""

    summary: ClassVar[str]
    source: ClassVar[str] = ""
    #: Why there is no published form; empty for a model that has one.
    unpublished_because: ClassVar[str] = ""
    members: ClassVar[Members] = Members()
    #: What the objective is counted over, if not a unit of time.
    counted_over: ClassVar[str] = ""

    name: str = ""
    model: str
    form: Literal["corrected", "published"] = "corrected"
    time_unit: TimeUnit | None = p.choice(
        "the unit of plain numbers and of all results", None, exact_only=True
    )
    #: Warnings of what had to be assumed about the units.
    _assumptions: tuple[Message, ...] = ()

    @classmethod
    def counted_over_in(cls, policy: Policy) -> str:
        """Say what the objective of a result with this policy is counted over."""
        return cls.counted_over

    @classmethod
    def parameter_fields(cls) -> dict[str, FieldInfo]:
        others = (*IDENTITY, cls.members.key)
        return {name: info for name, info in cls.model_fields.items() if name not in others}

    @classmethod
    def declared(cls, name: str) -> Description | None:
        described = describe(cls)
        return described.get(name) or described.get(p.declared_name(name))

    def described(self) -> dict[str, Description]:
        """Return its parameters by name."""
        return describe(type(self))

    def value_of(self, name: str) -> Any:
        return getattr(self, name, None)

    @classmethod
    def lacking(cls, given: Mapping[str, object]) -> list[str]:
        """Return the required parameters that a mapping does not give."""
        members = given.get(cls.members.key)
        holders = [given, *(members if isinstance(members, list) else ())]
        required = (name for name, d in describe(cls).items() if d.default == "required")
        return [
            name
            for name in required
            if all(one.get(name) is None for one in holders if isinstance(one, Mapping))
        ]

    @classmethod
    def nested(cls, given: Mapping[str, object]) -> tuple[str, Any]:
        """Return the key and the list of any mappings inside that have amounts of their own."""
        return cls.members.key, given.get(cls.members.key)

    @classmethod
    def on_one_clock(cls, given: Mapping[str, object]) -> tuple[Mapping[str, Any], list[Message]]:
        """Convert all values to one unit of time. Return them, and warnings of what was assumed."""
        key, listed = cls.nested(given)
        given = given if listed is given.get(key) else {**given, key: listed}
        return on_one_clock(given, _lookup_in(cls), key, timed_defaults(cls))

    @model_validator(mode="wrap")
    @classmethod
    def _convert_units(cls, given: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, Mapping):
            return handler(given)
        values, assumptions = cls.on_one_clock(given)
        problem = handler(values)
        if assumptions:
            problem._assumptions = tuple(assumptions)
        return problem

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.form == "published" and self.unpublished_because:
            raise InputError(
                f"{self.model} has no published form, because {self.unpublished_because}; "
                "use the corrected form",
                about=["form"],
            )
        return self

    @property
    def sense(self) -> Sense:
        return "cost"

    @property
    def is_settled(self) -> bool:
        """False while an input that was given indirectly still has to be solved for."""
        return True

    def warnings(self) -> list[Message]:
        """Remarks on inputs that are solved as given but may not be what was meant."""
        return []

    def unit_warnings(self) -> list[Message]:
        """Warn of what was assumed of the units, and of values that suggest a wrong one."""
        years = Period(self.time_unit).over(YEAR) if self.time_unit else 1.0
        per = "a year" if self.time_unit else "per unit time"
        dear = [
            parameter_warnings.RATE_LACKS_PERCENT_SIGN(name=name, rate=rate / years, per=per)
            for name in _interest_rates(type(self))
            if (rate := self.__dict__.get(name, 0.0)) / years > _DOUBTFUL_INTEREST
        ]
        return [*self._assumptions, *dear]

    def to_mapping(self) -> dict[str, Any]:
        """The parameters that were given, in the input format."""
        return {"model": self.model, **self.model_dump(exclude_unset=True, exclude_none=True)}

    def changed(self, changes: Mapping[str, object]) -> Self:
        """Return a validated copy with the changes. A value of None removes that parameter."""
        merged = {**self.to_mapping(), **changes}
        if key := self.members.key:
            # The members hold their own values by now, which a new default would not override.
            own = self.members.parameters
            shared = {k: v for k, v in changes.items() if p.declared_name(k) in own}
            merged[key] = [
                {k: v for k, v in {**member, **shared}.items() if v is not None}
                for member in merged[key]
            ]
        return self.model_validate({k: v for k, v in merged.items() if v is not None})


#: A problem as a caller gives it: validated already, or a mapping of its parameters.
Given = Problem | Mapping[str, object]


@cache
def describe(problem_type: type[Problem]) -> dict[str, Description]:
    """A model's parameters by name, with those of its members."""
    fields = problem_type.parameter_fields()
    # The unit of time is listed after the model's own parameters.
    fields["time_unit"] = fields.pop("time_unit")
    return {name: Description.of(name, info) for name, info in fields.items()}


@cache
def _lookup_in(problem_type: type[Problem]) -> Lookup:
    """Every row of a batch looks up the same few names, so the answers are kept."""
    return lru_cache(maxsize=256)(problem_type.declared)


@cache
def timed_defaults(problem_type: type[Problem]) -> dict[str, float]:
    """Return the defaults whose meaning depends on the unit of time."""
    timed = (d for d in describe(problem_type).values() if d.time)
    return {d.name: float(d.default) for d in timed if d.default not in ("0", "none", "required")}


@cache
def _interest_rates(problem_type: type[Problem]) -> list[str]:
    return [name for name, declared in describe(problem_type).items() if declared.is_interest]
