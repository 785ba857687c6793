"""The containers equal Python's own structures, and mean the same in compiled functions."""

import numpy as np
import pytest
import scipy.sparse

import gpugrasp as g
from tests.compiler.test_functions import DATA, ROWS, natively, problem_of


def test_an_indexed_set_holds_what_a_set_holds():
    random, ours, theirs = np.random.default_rng(0), g.IndexedSet(12), set()
    for action, item in random.integers(0, 12, (3000, 2)).tolist():
        if action < 6:
            ours.add(item), theirs.add(item)
        elif action < 9:
            ours.discard(item), theirs.discard(item)
        elif action < 11 and theirs:
            theirs.remove(ours.pop())
        elif item == 0:
            ours.clear(), theirs.clear()
        assert sorted(ours) == sorted(theirs) == [k for k in range(12) if k in ours]


@pytest.mark.parametrize(("kind", "unit"), [(g.Heap, 1), (g.FloatHeap, 0.25)])
def test_a_heap_gives_the_item_with_the_least_key(kind, unit):
    random, heap, keys = np.random.default_rng(0), kind(20), {}
    for action, item, key in random.integers(0, 20, (3000, 3)).tolist():
        if action < 12:
            keys[item] = min(key * unit, keys.get(item, 99))
            heap.push(item, keys[item])
        elif action < 19 and keys:
            assert min(keys.values()) == keys.pop(heap.pop())
        elif item == 0:
            heap.clear(), keys.clear()
        assert sorted(keys) == [k for k in range(20) if k in heap]


def test_an_undo_log_restores_an_array():
    log, array = g.UndoLog(5), [1, 2, 3]
    for index, value in [(0, 7), (2, 8), (0, 9)]:
        log.assign(array, index, value)
    assert (array, list(log)) == ([9, 2, 8], [(0, 1), (2, 3), (0, 7)])
    log.roll_back(array)
    assert (array, len(log)) == ([1, 2, 3], 0)


HELPERS = """\
import scipy.sparse
ROADS = SparseRows(scipy.sparse.csr_array((np.arange(25).reshape(5, 5) % 4) / 3))
FRIENDS = SparseRows([[1, 2], [], [4], [0, 1, 2], [3]])
@compiled
def distinct(values):
    seen = IndexedSet(capacity=5)
    for value in values:
        seen.add(value)
    return len(seen)
@compiled
def take(members):
    if len(members) == 0:
        return -1, 0
    return members.pop(), 0.5"""
USES = """\
heap, done = FloatHeap(5), IndexedSet(5)
heap.push(x[0], 0)
total = distinct(x) * distinct(x[2:]) + len(FRIENDS)
while len(heap) > 0:
    here = heap.pop()
    done.add(here)
    total += heap.keys[here] * len(done)
    for there, length in ROADS.items(here):
        key = heap.keys[here] + length * x[there]
        if there not in done and (there not in heap or key < heap.keys[there]):
            heap.push(there, key)
done.discard(x[1])
total += sum(at * member for at, member in enumerate(done)) + max(done)
for value in x:
    stack = IntList(4)
    for friend in FRIENDS[value]:
        stack.append(friend * 2**40)
    stack.append(1)
    stack[0] += value
    total += sum(stack) % 1000 + sum(FRIENDS.columns[at] for at in FRIENDS.entries(value))
own, log = x.copy(), UndoLog(5)
for at in range(5):
    log.assign(own, x[at], at)
for index, old in reversed(log):
    total += index * old + own[index]
log.roll_back(own)
flags, truths = np.zeros(5, bool), IntList(3)
log.assign(flags, x[0], True)
truths.append(x[1] > 1)
truths.append(x[2] > 1)
found = any([truths.pop() for _ in range(2)])
total += 7 * found + len(truths) + flags[2] + heap.keys.max()
member, bonus = take(done)
return total + own[2] + member * bonus"""


def test_compiled_functions_use_containers_as_python_does(define):
    function = define(USES, HELPERS)
    assert natively(function) == [function(x, **DATA) for x in ROWS]


@g.compiled
def cut_weight(x, graph):
    total = 0
    for v in range(len(graph)):
        for w, weight in graph.items(v):
            total += weight * (x[v] < x[w])
    return total


def cut_problem(weights):
    data = {"graph": g.SparseRows(scipy.sparse.csr_array(weights))}
    return g.CustomProblem(g.Bits(len(weights)), cut_weight, data=data, maximize=True)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_sparse_rows_are_data_and_identify_the_instance(backend, tmp_path):
    upper = np.triu(np.random.default_rng(1).integers(0, 4, (7, 7)), 1)
    weights = upper + upper.T
    cuts = (np.arange(128)[:, None] >> np.arange(7)) & 1
    checkpoint = tmp_path / "run.npz"
    found = g.solve(cut_problem(weights), rounds=2, seed=1, backend=backend, checkpoint=checkpoint)
    assert found.objective == ((cuts @ weights) * (1 - cuts)).sum(axis=1).max()
    with pytest.raises(g.InputError, match="instance"):
        g.solve(cut_problem(2 * weights), rounds=3, resume=checkpoint)


MISUSED = """\
OUTSIDE = IntList(3)
ROWS = SparseRows([[0]])
@compiled
def lower(heap):
    heap.push(1, 0)
    return 0"""


@pytest.mark.parametrize(
    ("body", "hint"),
    [
        ("h = Heap(5); h.push(0, w[0])", "FloatHeap"),
        ("h = Heap(5); other = h", "only one name"),
        ("h = Heap(5); return h", "cannot be returned"),
        ("h = Heap(5); h.size()", "has no method size"),
        ("h = Heap(5); h.capacity = 9", "capacity is no variable"),
        ("h = Heap(5); return 1 if h else 0", "len"),
        ("h = Heap(5); return h.pop() - len(h)", "a call changes the attribute _size"),
        ("h = Heap(5); a = np.zeros((h.pop(), h.pop()))", "a call changes"),
        ("h = Heap(5); t = m[h.pop():][0][h.pop()]", "a call changes"),
        ("h = Heap(5); t = m[h.pop()].copy()[h.pop()]", "a call changes"),
        ("h = Heap(5); keys = h.keys; t = keys[1] - lower(h)", "a call changes"),
        ("for c, v in ROWS.items(1.0): pass", "may be no integer"),
        ("h = Heap()", "takes its capacity"),
        ("return len(OUTSIDE)", "within the function"),
    ],
)
def test_a_misused_container_is_refused_with_the_users_line(body, hint, define):
    with pytest.raises(g.InputError, match=rf"f \(.*module\d+.py, line 12: .*{hint}"):
        problem_of(define(f"{body}\nreturn 0", MISUSED))


def test_a_container_that_may_not_exist_is_refused(define):
    with pytest.raises(g.InputError, match="h may not have been made"):
        problem_of(define("if k > 5:\n    h = Heap(5)\nreturn len(h)"))


MISUSES = [
    "h.pop()",
    "h.push(5, 0)",
    "h.push(-1, 0)",
    "h.push(0, 1); h.push(0, 2)",
    "s.append(1); s.append(1)",
    "s[0] = 1",
    "assert x[0] > 9",
]


@pytest.mark.parametrize("k", range(len(MISUSES)))
def test_a_fault_in_a_container_is_an_error_both_ways(k, define):
    cases = "".join(f"if k == {at}: {line}\n" for at, line in enumerate(MISUSES))
    function = define(f"h, s = Heap(5), IntList(1)\n{cases}return 0")
    with pytest.raises(g.InputError, match=rf"f \(.*line {8 + k}: .* failed"):
        natively(function, k=k)
    with pytest.raises((AssertionError, IndexError)):
        function(ROWS[0], **DATA | {"k": k})


@pytest.mark.parametrize(
    "matrix",
    [
        np.eye(3),
        [[0], [0.5]],
        [1, 2],
        [[2**70]],
        scipy.sparse.csr_array(np.array([[2**63]], np.uint64)),
    ],
)
def test_sparse_rows_refuse_what_is_no_list_of_columns(matrix):
    with pytest.raises(g.InputError, match="SparseRows"):
        g.SparseRows(matrix)


def test_sparse_rows_lose_nothing_of_iterators_or_of_narrow_numbers():
    assert g.SparseRows([iter([1, 2]), (k for k in (3,))]).columns.tolist() == [1, 2, 3]
    repeated = scipy.sparse.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])))
    assert g.SparseRows(repeated).values.tolist() == [200]
