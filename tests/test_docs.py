"""Runs the `sh` and `python` blocks of the manual. A `text` block right after one is what it must print.

An example that needs a network or data of its own is marked `bash` or `py`, and is not run.

Starting a process takes longer than most examples. So Python blocks, and blocks of plain `dedup` commands, run in the
test's own process. The README's commands, and any that need a shell, run in one.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs import generate

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


def _plain_commands(code):
    """Return the arguments of each `dedup` command in a block, or None if the block needs a shell."""
    lines = code.replace("\\\n", " ").splitlines()
    if all(line.startswith("dedup ") and not re.search(r"[|<>*?$&;`~{]", line) for line in lines):
        return [shlex.split(line, comments=True)[1:] for line in lines]
    return None


def _in_a_shell(code):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-euc", code], env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, code + done.stderr
    return done.stdout + done.stderr


def _comparable(output):
    """Without times, widths, and the lines that a page has shortened."""
    lines = (" ".join(re.sub(r"done in [\d.]+ s", "", line).split()) for line in output.splitlines())
    return {line for line in lines if line and "…" not in line and "..." not in line}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch, capsys, run):
    shutil.copytree(ROOT / "corpora", tmp_path / "corpora")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    names = {}  # a page's Python blocks build on each other
    for language, code, shown in BLOCK.findall(page.read_text("utf-8")):
        assert not re.search(r"://|--embed|embed=|pip install", code), "this would use the network; mark it bash or py"
        if language == "python":
            exec(code, names)
            printed = "".join(capsys.readouterr())
        elif page.name != "README.md" and (commands := _plain_commands(code)):
            outcomes = [run(*arguments) for arguments in commands]
            printed = "".join(outcome.stdout + outcome.stderr for outcome in outcomes)
            assert not any(outcome.status for outcome in outcomes), code + printed
        else:
            printed = _in_a_shell(code)
        assert _comparable(shown) - _comparable(printed) == set(), printed


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("corpora/**/README.md")], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", generate.PAGES)
def test_the_generated_pages_are_those_of_the_code(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == generate.PAGES[name](), "run `make docs`"
