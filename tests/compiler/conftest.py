import importlib.util
import itertools
import textwrap

import pytest

_names = itertools.count()


@pytest.fixture
def define(tmp_path):
    """Makes a module from the body of f(x, m, w, k), and from text that goes before it."""

    def made(body, before=""):
        path = tmp_path / f"module{next(_names)}.py"
        head = f"import math\nimport numpy as np\nfrom gpugrasp import *\n{before}\n"
        path.write_text(f"{head}@compiled\ndef f(x, m, w, k):\n{textwrap.indent(body, '    ')}\n")
        spec = importlib.util.spec_from_file_location(path.stem, path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.f

    return made
