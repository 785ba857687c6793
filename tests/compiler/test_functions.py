"""Compiled functions mean what they mean in Python, or are refused, and never crash."""

import os
import textwrap

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends import open_backend
from gpugrasp.backends.clock import Clock
from tests.support.helpers import python

DATA = {"m": np.arange(-7, 23).reshape(5, 6), "w": np.array([0.5, -1.25, 3.0, 2.5, -0.75]), "k": 3}
ROWS = np.random.default_rng(0).integers(0, 5, (40, 5))


def problem_of(function, **data):
    return g.CustomProblem(g.Assignment(5, 5), function, data=DATA | data)


def natively(function, **data):
    formulation = problem_of(function, **data)._formulate(open_backend("cpu"), Clock(), False)
    assert formulation.evaluator.calls.fused
    return formulation.evaluator.calls("objective", ROWS).tolist()


FEATURES = """\
rows, columns = m.shape
total = sum(v * w[i] for i, v in enumerate(x) if v % 2) + helper(x[::-1], by=2) + TABLE[x[0]][1]
grid = np.full((2, columns), 1.5)
grid[0, 1:] = x[1]
counts = [0] * rows
for a, b in zip(x, reversed(x)):
    counts[a] += b in x[:2]
total += max(counts) + min(x[1:4]) + sum(grid[:, 2]) + m[:, x[2]].sum() + m.size + x.max()
own = x.copy()
own[0], own[-1] = own[-1], own[0] * 7
own[1] = -w[x[3]]
n = 10 + x[4]
while n != 1:
    n = n // 2 if n % 2 == 0 else 3 * n + 1
    if n == 16:
        continue
    total += (n and k) + (x[0] or -n) + (1 < n <= 20) * 3 + (n << 2 ^ 5) % 7
    if n > 90:
        break
for i in range(4, -1, -2):
    if i < 4:
        total += x[last]
    last = i
    total += own[i] ** 2 + round(w[i] * x[i]) + int(-w[i]) + math.floor(w[i]) + math.ceil(w[i])
total += math.sqrt(abs(total)) + min(math.inf, w[0]) + any(v > 3 for v in x) + len(spread(k))
return total + w[x[0]] // 0.4 + w[x[1]] % -0.7 + own[1] + int(all(x)) * RATE"""
HELPERS = """\
RATE, TABLE = 0.1, [(1, 2), (3, 4), (5, 6), (7, 8), (9, 10)]
@compiled
def helper(v, by=1, plus=4):
    return v[0] * by + plus
@compiled
def spread(n):
    return np.arange(1000 * n)"""


def test_each_feature_has_pythons_meaning(define):
    function = define(FEATURES, HELPERS)
    assert natively(function) == [function(x, **DATA) for x in ROWS]


def random_expression(random, real, depth):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    def part(may_be_real=real):
        return random_expression(random, may_be_real and random.random() < 0.7, depth - 1)

    if depth == 0:
        whole = pick("a", "b", "k", f"({random.integers(-9, 10)})", f"x[{random.integers(-5, 5)}]")
        return pick("c", f"w[x[{random.integers(5)}]]", "0.3") if real else whole
    return pick(
        lambda: f"({part()} {pick('+', '-', '*')} {part()})",
        lambda: f"({part()} {pick('//', '%', *'/' * real)} ({part(False)} or 3))",
        lambda: f"{pick('min', 'max')}({part()}, {part()})",
        lambda: f"({part()} if {part()} {pick('<', '>=', '==')} {part()} else -{part()})",
        lambda: f"abs({part()})",
        lambda: f"({part(False)} {pick('&', '|', '^')} {part(False)})",
        lambda: f"m[{part(False)} % 5, -1 - {part(False)} % 6]",
        lambda: f"sum(x[{part(False)}:{part(False)}:{pick(1, 2, -1)}])",
    )()


def random_block(random, depth):
    whole, real = (random_expression(random, kind, 2) for kind in (False, True))
    lines = [f"{random.choice(['a', 'b'])} = {whole} % 97 - 40", f"c = c / 2 + {real} % 50"]
    for head in ("if {} > b:", "for b in range({} % 4, -2, -2):") if depth else ():
        lines.append(head.format(random_expression(random, False, 1)))
        lines.append(textwrap.indent(random_block(random, depth - 1), "    "))
    return "\n".join(lines)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 9))]
)
def test_random_programs_equal_python(seed, define):
    random = np.random.default_rng(seed)
    body = f"a, b, c = 1, 2, 0.5\n{random_block(random, 3)}\nreturn a + 100 * b + c"
    function = define(body)
    assert natively(function) == [function(x, **DATA) for x in ROWS], body


@pytest.mark.parametrize(
    ("body", "hint"),
    [
        ("return (x * w).sum()", "write a loop"),
        ("return w.sum()", r"use sum\(\)"),
        ("seen = {}", "indexed by the keys"),
        ("x[0] = 1", r"\.copy\(\)"),
        ("return m[w[0], 0]", "may be no integer"),
        ("return sorted(x)[0]", "this call of sorted"),
        ("return (x[0] > 1) + (x[1] > 1)", r"wrap one in int\(\)"),
        ("return nothing", "nothing has no value"),
        ("import os", "this statement is not supported"),
    ],
)
def test_what_cannot_be_translated_is_refused_with_its_line(body, hint, define):
    with pytest.raises(g.InputError, match=rf"f \(.*module\d+.py, line 8: .*{hint}"):
        problem_of(define(f"pass\n{body}"))


@pytest.mark.parametrize(
    "line", ["return a[0] - bump(a)", "a[bump(a)] += 1", "return max(bump(a), bump(a))"]
)
def test_no_result_depends_on_the_order_of_operands(line, define):
    bump = "@compiled\ndef bump(b):\n    view = b[:]\n    view[0] += 1\n    return b[0]"
    first = "a = np.zeros(3, int)\n"
    with pytest.raises(g.InputError, match="a call changes a while"):
        problem_of(define(f"{first}{line}\nreturn 0", bump))
    apart = define(f"{first}t = bump(a) + x[0]\nreturn t - 3 * bump(a)", bump)
    assert list(natively(apart)) == (ROWS[:, 0] - 5).tolist()


FAULTS = """\
if k == 0:
    return m[x[0] + 9, 0]
if k == 1:
    return 1 // (k - 1)
while k == 2:
    pass
if k == 3:
    return len(np.zeros(10**12))
if k == 4:
    return int(math.sqrt(-k))
if k == 5:
    return min(x[:0])"""


def test_a_fault_names_the_function_and_the_line(define):
    function = define(FAULTS)
    reasons = [
        "out of range",
        "by zero",
        "does not end",
        "too much memory",
        "outside",
        "of nothing",
    ]
    for k, reason in enumerate([*reasons, "without returning"]):
        with pytest.raises(g.InputError, match=rf"f \(.*line \d+: .* failed: .*{reason}"):
            natively(function, k=k)


@pytest.mark.parametrize(("k", "reason"), [(0, "IndexError"), (1, "ZeroDivision"), (2, "not end")])
def test_as_python_a_fault_is_an_error_too(k, reason, define, monkeypatch):
    monkeypatch.setattr("gpugrasp.compiler.functions.MOST_SECONDS", 0.05)
    with pytest.raises(g.InputError, match=f"f raised .*{reason}"):
        g.solve(problem_of(define(FAULTS), k=k), backend="numpy")


@pytest.mark.parametrize(
    ("body", "checked"),
    [
        ("return sum(m[i, x[i]] for i in range(len(x)))", False),
        ("return sum(w[x[i - 1]] for i, _ in enumerate(x))", False),
        ("return x[(k * x[0] - 7) % 5] + x[x[1] // 2]", False),
        ("return sum(x[i + 1] for i in range(len(x)))", True),
        ("return sum(x[i] for i in range(5, 0, -1))", True),
        ("return sum(x[i] for i, _ in enumerate(x, 1))", True),
        ("return x[-2 - x[0]]", True),
        ("i = 0\nfor v in x:\n    i += 1\nreturn x[i]", True),
        ("i = j = 0\nfor v in x:\n    t = x[j]\n    j = i\n    i = 5\nreturn t", True),
        ("if k > 0:\n    row = m[0]\nreturn row[0]", True),
        ("return x[1:][4]", True),
        ("own = x.copy()\nown[0] = 9\nreturn x[own[0]]", True),
    ],
)
def test_an_index_goes_unchecked_only_if_it_is_certain_to_be_in_range(body, checked, define):
    (source,) = problem_of(define(body))._definition.program.kernel.source
    assert ("item<" in source or "item_or_first<" in source) == checked


SOLVE = """if True:
    import logging, sys, gpugrasp as g
    @g.compiled
    def cost(x):
        return sum(k * x[k] for k in range(5))
    logging.basicConfig(stream=sys.stdout)
    print(g.solve(g.CustomProblem(g.Ordering(5), cost), rounds=2, seed=1).objective)
"""


def test_with_no_compiler_it_runs_as_python_and_says_so(tmp_path):
    env = os.environ | {"CXX": "/no/such/compiler", "GPUGRASP_CACHE": str(tmp_path)}
    said = python("-c", SOLVE, env=env)
    assert "Python" in said or "numpy" in said
    assert said.splitlines()[-1] == "10"


@pytest.mark.slow
def test_the_extra_compiler_serves_where_the_system_has_none(tmp_path):
    env = os.environ | {"PATH": "", "CXX": "", "GPUGRASP_CACHE": str(tmp_path)}
    assert python("-c", SOLVE, env=env) == "10\n"
    assert list(tmp_path.rglob("*.so"))
