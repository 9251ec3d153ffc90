"""Validation of the arrays of times that users pass in."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcphase.errors import InputError


def numbers(values: ArrayLike, what: str) -> NDArray[np.float64]:
    """Convert to a read-only vector of finite floats. ``what`` names the values in errors."""
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError("they must be real, with dates and durations converted")
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from None
    if array.ndim != 1 or not array.size:
        raise InputError(f"Expected a list of {what}, got an array of shape {array.shape}.")
    if (bad := ~np.isfinite(array)).any():
        raise InputError(
            f"Of the {what}, that at position {bad.argmax()} is {array[bad][0]}, and "
            f"{bad.sum()} in all are not finite. Remove them."
        )
    array.flags.writeable = False
    return array
