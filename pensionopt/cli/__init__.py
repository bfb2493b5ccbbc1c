"""Arguments, progress and exit codes. No mathematics, and nothing heavy is imported until a command needs it."""

from pensionopt.cli.commands import app
from pensionopt.cli.console import printing


def main() -> None:
    with printing():
        app(prog_name="pensionopt")
