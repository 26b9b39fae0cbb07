"""The examples in the manual run, its links lead somewhere, and it covers the public names."""

import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import replica_ising as ri
from replica_ising.cli.app import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EVIDENCE = sorted((ROOT / "docs" / "validation").glob("*.md"))
BLOCK = re.compile(r"(<!-- not run -->\n)?```(python|sh)\n(.*?)```", re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for skipped, language, code in blocks if not skipped]


@pytest.mark.filterwarnings("ignore::replica_ising.ReplicaIsingWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
@pytest.mark.slow
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)  # noqa: S102
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            result = cli(*arguments)
            assert (program, result.code) == ("replica-ising", 0), result.err


@pytest.mark.parametrize(
    "page", PAGES + EVIDENCE, ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    links = re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", prose)
    for name, anchor in links:
        target = page.parent / name
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_measured_figures_stand_only_in_the_evidence():
    with_an_error = re.compile(r"\d ± \d")
    assert [page.name for page in PAGES if with_an_error.search(page.read_text("utf-8"))] == []


def test_every_public_name_command_and_page_is_listed():
    api, commands, readme = (
        (ROOT / name).read_text(encoding="utf-8")
        for name in ("docs/api.md", "docs/command-line.md", "README.md")
    )
    assert [name for name in ri.__all__ if f"`{name}" not in api or not getattr(ri, name)] == []
    assert [name for name in COMMANDS if f"`{name}`" not in commands] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_package_and_its_citation_have_one_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
    assert project["version"] == ri.__version__
    assert f"version: {ri.__version__}" in citation


def test_the_short_list_names_arguments_that_exist():
    calls = re.findall(r"`(\w+)\(([^`]*)\)`", (ROOT / "docs/api.md").read_text(encoding="utf-8"))
    shown = {name: re.findall(r"(?:^|, )\**(\w+)", listed) for name, listed in calls}
    assert "over" in shown["sweep"]
    for name in set(shown) & set(ri.__all__):
        assert set(shown[name]) <= set(inspect.signature(getattr(ri, name)).parameters), name
