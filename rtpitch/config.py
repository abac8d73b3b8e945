"""The settings of a tracker."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from rtpitch import methods
from rtpitch.errors import ParameterError

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 4_000, 384_000
MAX_CHANNELS = 64

Focus = Literal["any", "voice"]


class TrackerConfig(BaseModel):
    """Settings that every method takes. `None` stands for the method's own default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: str = methods.DEFAULT
    latency_ms: float | None = Field(default=None, ge=0)
    fmin: float | None = Field(default=None, gt=0)
    fmax: float | None = Field(default=None, gt=0)
    voices: int = Field(default=2, ge=1, le=2)
    floor_db: float = Field(default=-70.0, le=0)
    focus: Focus = "any"

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            first = error.errors()[0]
            reason = first["msg"].removeprefix("Value error, ")
            if first["loc"]:
                reason = f"{first['loc'][0]}={first['input']!r}: {reason[0].lower()}{reason[1:]}"
            raise ParameterError(reason) from None

    @field_validator("method")
    @classmethod
    def _known_method(cls, name: str) -> str:
        if name not in methods.NAMES:
            raise ValueError(f"choose one of {', '.join(methods.NAMES)}")
        return name

    @model_validator(mode="after")
    def _ordered_range(self) -> Self:
        if self.fmin is not None and self.fmax is not None and self.fmin >= self.fmax:
            low, high = (self.fmax, self.fmin) if self.fmin > self.fmax else (self.fmin, 2 * self.fmin)
            raise ValueError(
                f"fmin={self.fmin:g} must be below fmax={self.fmax:g}, as in fmin={low:g}, fmax={high:g}"
            )
        return self
