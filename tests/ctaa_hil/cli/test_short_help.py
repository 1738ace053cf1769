import pytest
from typer.main import get_command
from typer.testing import CliRunner

from ctaa_hil.cli.main import app

COMMANDS = get_command(app).commands
VERBS = ["", *COMMANDS, *(f"sitl {name}" for name in COMMANDS["sitl"].commands)]


@pytest.mark.parametrize("verb", VERBS)
def test_h_is_help(verb):
    shown = CliRunner().invoke(app, [*verb.split(), "-h"])
    assert shown.exit_code == 0 and "Usage:" in shown.output and "--help" in shown.output
