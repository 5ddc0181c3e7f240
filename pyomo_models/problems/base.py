"""What all problems share."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from pyomo_models.problems.parameters import LARGEST, SMALLEST
from pyomo_models.result import Sense

IDENTITY = ("name", "model", "form")


class Declared(BaseModel):
    """A frozen set of declared parameters."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="after")
    def _check_magnitudes(self) -> Self:
        for name, value in (self.__dict__ | (self.model_extra or {})).items():
            if value and type(value) is float and not SMALLEST <= abs(value) <= LARGEST:
                raise ValueError(
                    f"{name} is {value:g}, but only 0 and sizes from {SMALLEST:g} to "
                    f"{LARGEST:g} can be computed with; restate the problem in other units"
                )
        return self


class Problem(Declared):
    """A problem of any model."""

    summary: ClassVar[str]
    source: ClassVar[str] = ""
    #: Why there is no published form; empty for a model that has one.
    unpublished_because: ClassVar[str] = ""

    name: str = ""
    model: str
    form: Literal["corrected", "published"] = "corrected"

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.form == "published" and self.unpublished_because:
            raise ValueError(
                f"{self.model} has no published form, because {self.unpublished_because}; "
                "use the corrected form"
            )
        return self

    @property
    def sense(self) -> Sense:
        return "cost"

    def notes(self) -> list[str]:
        """Remarks on inputs that are solved as given but may not be what was meant."""
        return []

    def to_mapping(self) -> dict[str, Any]:
        """The parameters that were given, in the input format."""
        return {"model": self.model, **self.model_dump(exclude_unset=True, exclude_none=True)}

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy. A value of None takes that parameter out."""
        merged = {**self.to_mapping(), **changes}
        return self.model_validate({k: v for k, v in merged.items() if v is not None})
