"""Numpy arrays as event fields.

In JSON a column is `"<type>:<base64 of little-endian values>"`, such as `"i2:AQACAA=="` for [1, 2].
That is ten times quicker to write and read than a list of numbers. A list is read too.
"""

from typing import Annotated, Any

import numpy as np
import pybase64
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from fairwatt.rules.arrays import Floats, Ints

_TYPES = {code: np.dtype(f"<{code}") for code in ("i1", "i2", "i4", "i8", "f8")}
_SHORT = 64  # Below this length, finding the narrowest type costs more than it saves.


def _pack(values: NDArray[Any], code: str) -> str:
    return f"{code}:{pybase64.b64encode_as_string(values.astype(_TYPES[code], copy=False).tobytes())}"


def _pack_ints(values: Ints) -> str:
    if len(values) < _SHORT:
        return _pack(values, "i8")
    bits = max(int(values.max()), ~int(values.min())).bit_length()
    return _pack(values, "i1" if bits < 8 else "i2" if bits < 16 else "i4" if bits < 32 else "i8")


def _column_of(kind: type[np.generic]) -> PlainValidator:
    """Nearly every column that a handler passes is already right, and is spared a further call."""
    dtype = np.dtype(kind)

    def read(value: Any) -> NDArray[Any]:
        return value if type(value) is np.ndarray and value.dtype is dtype and value.ndim == 1 else _unpack(value, kind)

    return PlainValidator(read)


def _unpack(value: Any, dtype: type[np.generic]) -> NDArray[Any]:
    try:
        if type(value) is str:
            value = np.frombuffer(pybase64.b64decode_as_bytearray(value[3:], validate=True), _TYPES[value[:2]])
        column = value if type(value) is np.ndarray and value.dtype == dtype else _cast(value, dtype)
    except (KeyError, TypeError, OverflowError):
        raise ValueError("not a column of numbers") from None
    if column.ndim != 1:
        raise ValueError("not a column of numbers")
    return column


def _cast(value: Any, dtype: type[np.generic]) -> NDArray[Any]:
    """NumPy would turn NaN, a fraction or too large a number into some other whole number."""
    given = np.asarray(value)
    if dtype is np.int64 and given.dtype.kind not in "bi":
        numbers = given.astype(np.float64)
        if not ((np.abs(numbers) < 2**63) & (numbers == np.floor(numbers))).all():
            raise ValueError("not a column of whole numbers")
    return np.asarray(given, dtype)


def _schema(types: str) -> WithJsonSchema:
    description = "A column: its type, a colon, and its little-endian values in base64."
    return WithJsonSchema({"type": "string", "pattern": f"^({types}):", "description": description})


IntColumn = Annotated[
    Ints,
    _column_of(np.int64),
    PlainSerializer(_pack_ints, return_type=str),
    _schema("i1|i2|i4|i8"),
]
FloatColumn = Annotated[
    Floats,
    _column_of(np.float64),
    PlainSerializer(lambda values: _pack(values, "f8"), return_type=str),
    _schema("f8"),
]
