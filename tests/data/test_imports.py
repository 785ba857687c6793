"""Slow modules are imported only when they are needed, and nothing changes by that."""

import array_api_compat.numpy
import numpy as np
import scipy
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gpugrasp.backends.arrays import NumPyBackend
from gpugrasp.formats.tables.entries import _is_acyclic
from tests.support.helpers import python


def loaded_by(code):
    return set(python("-c", f"{code}\nimport sys; print(*sys.modules)").split())


def test_listing_the_kernels_loads_no_numpy():
    assert "numpy" not in loaded_by("from gpugrasp.backends.native import catalog, sources")


def test_small_data_and_the_cpu_back_end_load_nothing_slow():
    code = """if True:
        import io
        import numpy as np
        from gpugrasp.backends import open_backend
        from gpugrasp.data import adjacency, distances, documents, fixed_point, inputs, matrices
        for dimensions in (2, 20):
            points = np.sin(np.arange(300 * dimensions)).reshape(300, -1)
            matrix = distances.Points.of(points, "euclidean", "none", "points")[0].matrix()
        inputs.forbidden(inputs.zero_diagonal(inputs.uncondensed(matrix, "d"), "d"), "d")
        matrices.square(matrix, "d")
        documents.Document(io.StringIO("1 2 3")).tokens
        backend = open_backend("cpu")
        backend.xp.where(backend.arange(3) > 1, backend.full((3,), 1), backend.put(np.arange(3)))
    """
    assert loaded_by(code).isdisjoint(["scipy", "array_api_compat", "gzip", "decimal"])


def test_names_that_numpy_defines_differently_come_from_the_standard():
    xp = NumPyBackend().xp
    for name in ("argsort", "sort", "astype", "clip", "count_nonzero", "unique_values"):
        assert getattr(xp, name) is getattr(array_api_compat.numpy, name)


@given(st.integers(1, 6).flatmap(lambda n: arrays(bool, (n, n))))
def test_cycles_are_found_as_scipy_finds_them(arcs):
    np.fill_diagonal(arcs, False)
    graph = scipy.sparse.csr_array(arcs)
    components = scipy.sparse.csgraph.connected_components(graph, connection="strong")[0]
    assert _is_acyclic(arcs) == (components == len(arcs))
