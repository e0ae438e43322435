"""The docs' examples run and print what they show, their links lead somewhere, and no option is left out."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from paramshap import api
from paramshap.cli.app import app
from paramshap.explanation.question import ParameterGame
from tests.dbt.building import dbt_programs

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```', re.MULTILINE)
WITH_EXAMPLES = [page for page in PAGES if re.search("^```(sh|python)$", page.read_text(), re.MULTILINE)]


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples(page, demo_folder, monkeypatch, capsys):
    if page.name == "dbt.md":
        monkeypatch.setenv("PATH", str(dbt_programs()), prepend=os.pathsep)
        monkeypatch.setenv("DO_NOT_TRACK", "1")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("COLUMNS", "120")
    names, output = {}, ""
    for language, title, code in BLOCK.findall(page.read_text()):
        if title:
            (demo_folder / title).parent.mkdir(exist_ok=True)
            (demo_folder / title).write_text(code)
        elif language == "text":
            assert [line for line in code.splitlines() if words(line) not in words(output)] == [], output
        elif language == "python":
            exec(code, names)
            output = capsys.readouterr().out
        elif language == "sh":
            done = subprocess.run(["sh", "-e", "-c", code], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            output = done.stdout
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize(
    "method", ["enumerate", "product", "cube", "signatures", "lineage", "join-tree", "envelope"]
)
def test_each_method_gives_the_numbers_of_its_worked_example(method, tmp_path, monkeypatch, capsys):
    text, methods = (ROOT / "docs/methods.md").read_text(), ParameterGame.methods.fget
    monkeypatch.setattr(ParameterGame, "methods", property(lambda game: {method: methods(game)[method]}))
    monkeypatch.chdir(tmp_path)
    for _, title, code in BLOCK.findall(text):
        if title:
            Path(title).write_text(code)
    preamble = next(code for language, _, code in BLOCK.findall(text) if language == "python")
    section = text.split(f"# {method.replace('-', ' ').capitalize()}\n")[1].split("\n#")[0]
    example, printed = (code for _, title, code in BLOCK.findall(section) if not title)
    exec(preamble + example, {})
    assert capsys.readouterr().out == printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_command_option_keyword_and_page_is_documented():
    commands = typer.main.get_command(app).commands
    options = {
        name for command in commands.values() for p in command.params for name in p.opts if name[0] == "-"
    }
    text = (ROOT / "docs/commands.md").read_text()
    assert [
        name for name in [*options, *(f"paramshap {name}" for name in commands)] if f"`{name}" not in text
    ] == []
    keywords = {
        name
        for key, kind in vars(api.options).items()
        if key.endswith("Options")
        for name in kind.__annotations__
    }
    assert [name for name in keywords if f"`{name}`" not in (ROOT / "docs/python.md").read_text()] == []
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_table_of_the_papers_results_names_real_code_and_tests():
    text = (ROOT / "docs/methods.md").read_text()
    found = re.findall(r"`(\w+/\w+\.py)(?:::(\w+))?`", text)
    assert found
    for path, test in found:
        assert f"def {test}" in (ROOT / ("tests" if test else "src/paramshap") / path).read_text()


def test_the_architecture_names_every_package_and_only_real_files():
    text, source = (ROOT / "docs/architecture.md").read_text(), ROOT / "src/paramshap"
    packages = [path.parent.name for path in source.glob("*/**/__init__.py")]
    assert [name for name in packages if f"{name}/" not in text] == []
    files = [
        path.as_posix() for folder in ("src", "tests", "scripts") for path in (ROOT / folder).rglob("*.py")
    ]
    named = re.findall(r"`([\w/]+\.py)`", text)
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
