"""dimod's models as arrays, importing nothing of dimod."""

from typing import Any

import numpy as np
import scipy


def is_binary_quadratic_model(data: object) -> bool:
    return hasattr(data, "vartype") and hasattr(data, "to_numpy_vectors")


def as_bits(model: Any, variables: list[Any]) -> tuple[Any, float]:
    """Q and the offset, over the variables in this order. A spin s becomes the bit (s + 1) / 2."""
    binary = model.change_vartype("BINARY", inplace=False)
    linear, (rows, columns, biases), offset = binary.to_numpy_vectors(variable_order=variables)
    every = np.arange(len(variables))
    values = np.concatenate([linear, biases]).astype(np.float64)
    places = (np.concatenate([every, rows]), np.concatenate([every, columns]))
    return scipy.sparse.coo_array((values, places), shape=(len(every), len(every))), float(offset)
