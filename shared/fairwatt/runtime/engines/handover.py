"""Events as bytes for another process of the same installation, several times as fast as their JSON.

Nothing is checked or kept, so the bytes must never come from outside.
"""

import io
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np

from fairwatt.events.base import Event, Model


def pack_events(events: Sequence[Event]) -> bytes:
    _Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(events)
    return file.getvalue()


def unpack_events(data: bytes) -> list[Event]:
    events: list[Event] = pickle.loads(data)
    return events


class _Pickler(pickle.Pickler):
    """Most of what pydantic and NumPy would pickle with a small model or column is bookkeeping."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.ndim == 1:
            return np.frombuffer, (bytearray(value.data), value.dtype.str)
        return (_model, (type(value), vars(value))) if Model in type(value).__mro__ else NotImplemented


def _model(kind: type[Model], fields: dict[str, Any]) -> Model:
    model, assign = object.__new__(kind), object.__setattr__
    assign(model, "__dict__", fields)
    assign(model, "__pydantic_fields_set__", set(fields))
    assign(model, "__pydantic_extra__", None)
    assign(model, "__pydantic_private__", None)
    return model
