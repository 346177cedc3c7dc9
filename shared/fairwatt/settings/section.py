"""The base of every section of the settings."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _suggest_nearest_key(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                near = get_close_matches(str(key), cls.model_fields, n=1, cutoff=0.5)
                fix = f"did you mean '{near[0]}'?" if near else f"use one of {', '.join(cls.model_fields)}"
                raise ValueError(f"unknown key '{key}'; {fix}")
        return values

    def all_values(self) -> dict[str, Any]:
        """Like `model_dump`, but with the keys that events leave out while they are unused."""
        kept = ((name, getattr(self, name)) for name, field in type(self).model_fields.items() if not field.exclude)
        return {name: value.all_values() if isinstance(value, Section) else value for name, value in kept}
