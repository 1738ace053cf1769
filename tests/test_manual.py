"""What the manual shows keeps working."""

import re
import shlex
import shutil
import sys

import pytest
from typer.main import get_command

from ctaa_hil.cli.main import app
from tests.support.processes import ROOT

PAGES = {path.stem: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
SLOW = pytest.mark.slow


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = (shlex.split(line, comments=True) for line in lines if line.startswith("ctaa-hil "))
    return [[word for word in each[1:] if word not in ("&", "$LINKS")] for each in words]


@pytest.fixture
def examples(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")


@pytest.mark.parametrize("page", [page for page in sorted(PAGES) if commands(page)])
def test_every_command_has_its_verb_and_flags(page):
    for words in commands(page):
        command = get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        assert command.make_context("ctaa-hil", words).args == []


@pytest.mark.parametrize(
    "page",
    [
        "missions",
        *(
            pytest.param(each, marks=SLOW)
            for each in ("own-laws", "replay", "studies", "sorties", "first-field", "guidance")
        ),
    ],
)
def test_the_commands_that_need_no_aircraft_run(cli, examples, page):
    for words in (each for each in commands(page) if "--connect" not in each):
        if "--trials" in words:
            words[words.index("--trials") + 1] = "2"
        if words[0] == "fly":
            words += ["--sitl", "builtin"]
        process = cli.start(*words)
        status = process.wait(200)
        assert status in (0, 1) or "low_battery" in str(words), process.err
        assert "Traceback" not in process.err


@pytest.mark.timeout(520)
@pytest.mark.parametrize("page", ["python", pytest.param("research", marks=SLOW)])
def test_the_scripts_run(cli, examples, page):
    assert cli.spawn(sys.executable, "-c", "".join(blocks(page, "python"))).finish(0, 500).out
