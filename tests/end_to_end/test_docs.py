"""The manual's `python`, `sh` and `toml` blocks run. Those marked `bash` need more than is here."""

import inspect
import re
import shutil
from pathlib import Path

import pytest
import typer

import gpugrasp as g
from gpugrasp.cli.commands import app
from gpugrasp.formats.reading import FORMATS
from tests.support.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    text, names = page.read_text(), {}
    for at, (language, code) in enumerate(re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text)):
        if language == "python":
            # A compiled function needs its source, so each block is a file.
            (path := Path(f"{page.stem}-{at}.py").resolve()).write_text(code)
            exec(compile(code, path, "exec"), names)
        elif language == "toml":
            Path("config.toml").write_text(code)
            assert g.solve(g.generate("qubo", 9), config="config.toml", rounds=2).feasible
        elif language == "sh":
            for line in code.splitlines():
                assert cli(line.removeprefix("gpugrasp ")).code == 0, line
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link


def test_every_public_name_flag_and_format_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    flags = [option.opts[0] for option in typer.main.get_command(app).commands["solve"].params[1:]]
    assert [name for name in (*g.__all__, *flags, *FORMATS) if f"`{name}" not in manual] == []


def test_strategies_take_their_parameters_in_the_manuals_order():
    written = re.findall(r"`([A-Z]\w+)\(([a-z, ]+)\)`", (ROOT / "docs/strategies.md").read_text())
    assert len(written) > 20
    for name, listed in written:
        parameters = inspect.signature(getattr(g, name)).parameters.values()
        positional = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        assert positional == listed.split(", "), name
