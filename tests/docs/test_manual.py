"""The manual's commands, run as a reader would: page by page, in one folder and one shell.

Blocks marked `sh` or `python` are run. Those marked `shell` need other machines, root or a container engine;
of those, and of commands named in the text, only the words and options are checked.
"""

import os
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest
import typer

from gateway.cli.app import app
from tests.docs.shell import run_script
from tests.machines.commands import Command

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "examples" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
READ_FIRST = ("README", "commands", "files", "plans", "methods", "collaboration", "api", "planners-day")
FENCED = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def test_the_manuals_commands_run(ray_cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pages = sorted(PAGES, key=lambda page: (*READ_FIRST, page.stem).index(page.stem))
    blocks = [found for page in pages for found in FENCED.findall(page.read_text())]
    runnable = [block for block in blocks if block[0] in ("sh", "python")]
    assert len(runnable) > 20
    with ExitStack() as other_terminals:
        for language, code in runnable:
            if code.startswith("chainplan up "):
                other_terminals.enter_context(Command(*shlex.split(code, comments=True)[1:])).ready()
            elif language == "sh":
                run_script(code, capsys, monkeypatch)
            else:
                exec(code, {})


def commands_named(text):
    in_blocks = (code for language, code in FENCED.findall(text) if language in ("sh", "shell"))
    lines = (line for code in in_blocks for line in code.replace("\\\n", " ").splitlines())
    for words in (*lines, *re.findall(r"`([^`]+)`", FENCED.sub("", text))):
        if found := re.search(r"(?:^|\(|bin/)chainplan ([a-z][^#|)]*)", words):
            yield found[1].split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: os.path.relpath(page, ROOT))
def test_a_page_names_only_commands_options_and_links_that_exist(page):
    text = page.read_text()
    for words in commands_named(text):
        command = typer.main.get_command(app)
        while words and hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {name for option in command.params for name in (*option.opts, *option.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", " ".join(words))) <= known | {"--help"}
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", FENCED.sub("", text)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
