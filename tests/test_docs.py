"""The manual's commands and links."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from dayahead.cli import build_app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    quick = {"PATH": path, "DAYAHEAD_REPORT__SAVINGS": "false"}
    done = subprocess.run(command, cwd=folder, env=os.environ | quick, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_walks_run_as_written(tmp_path):
    script = "".join(blocks("getting-started.md", "sh") + blocks("own-grid.md", "sh"))
    printed = run(["bash", "-ec", script], tmp_path)
    assert re.search(r"Rabigh ST01: .*online to unavailable 12:00-18:00", printed)
    assert "Realised cost" in printed
    run([sys.executable, "-c", *blocks("architecture.md", "python")], tmp_path)
    assert (tmp_path / "example/plans/2026-07-15/r0003").is_dir()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_and_option_named_exists(page):
    commands = typer.main.get_command(build_app()).commands
    text = page.read_text().replace("\\\n", " ")
    for line in re.findall(
        r"(?:^ {4,}|^(?=dayahead [a-z-]+ \S*[-/.])|`|bin/)dayahead ([a-z][^`\n#|>]*)", text, re.MULTILINE
    ):
        name, *words = shlex.split(line)
        assert name in commands, line
        options = {option for parameter in commands[name].params for option in parameter.opts} | {"--help"}
        assert {found for word in words for found in re.findall(r"^\[?(--[a-z-]+)", word)} <= options, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


def test_every_command_has_an_example_in_its_help():
    commands = typer.main.get_command(build_app()).commands
    assert [name for name, command in commands.items() if f"dayahead {name}" not in command.help] == []


def test_help_loads_no_heavy_library():
    code = "import sys; from dayahead.cli import run; run(['--help']); sys.exit(' '.join(sys.modules))"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.split()
    assert "typer" in loaded
    assert not {"numpy", "pandas", "pydantic", "pyomo", "fastapi"} & set(loaded)
