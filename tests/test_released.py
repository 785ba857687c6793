"""What commit a2dc214 released keeps its names, parameters, defaults and flags."""

import json
from pathlib import Path

import pytest

from tests.surface import surface

RELEASED = json.loads((Path(__file__).parent / "fixtures" / "v1" / "interface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(old, new):
    """How a call that the old parameters took could fail or change under the new."""
    current = {name: (at, kind, default) for at, (name, kind, default) in enumerate(new)}
    for at, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            continue  # what these passed on is pinned where it arrived
        if name not in current:
            yield f"{name} is gone"
        elif kind in POSITIONAL and current[name][:2] != (at, kind):
            yield f"{name} has moved"
        elif default not in (None, current[name][2]):
            yield f"{name} has another default"
    if not any(kind.startswith("VAR") for _, kind, _ in old):
        for name in current.keys() - {name for name, _, _ in old}:
            if current[name][2] is None and not current[name][1].startswith("VAR"):
                yield f"{name} is new and has no default"


def test_the_released_interface_stands():
    now = surface()
    assert sorted(RELEASED.keys() - now.keys()) == []
    found = [f"{name}: {why}" for name, old in RELEASED.items() for why in breaks(old, now[name])]
    assert found == []


@pytest.mark.parametrize(
    "new",
    [
        [],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
    ],
)
def test_each_kind_of_break_is_seen(new):
    assert list(breaks([["a", "POSITIONAL_OR_KEYWORD", "1"]], new))
