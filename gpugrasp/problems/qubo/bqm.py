"""Converts dimod's models to arrays, without importing dimod."""

from typing import Any

import numpy as np

from gpugrasp.lazy import scipy


def is_binary_quadratic_model(data: object) -> bool:
    return hasattr(data, "vartype") and hasattr(data, "to_numpy_vectors")


def as_bits(model: Any, variables: list[Any]) -> tuple[Any, float]:
    """Returns Q and the offset, in this order of variables. A spin s is the bit (s + 1) / 2."""
    # dimod converts in the model's own type, and float32 would lose small fields.
    if model.dtype != np.float32:
        model = model.change_vartype("BINARY", inplace=False)
    linear, (rows, columns, biases), offset = model.to_numpy_vectors(variable_order=variables)
    linear, biases, offset = linear.astype(np.float64), biases.astype(np.float64), float(offset)
    if model.vartype.name == "SPIN":
        offset += biases.sum() - linear.sum()
        coupled = sum(
            np.bincount(ends.astype(int), biases, len(linear)) for ends in (rows, columns)
        )
        linear, biases = 2 * (linear - coupled), 4 * biases
    every = np.arange(len(variables))
    values = np.concatenate([linear, biases])
    places = (np.concatenate([every, rows]), np.concatenate([every, columns]))
    return scipy.sparse.coo_array((values, places), shape=(len(every), len(every))), float(offset)
