"""Arguments, progress and exit codes. No mathematics, and nothing heavy is imported until a command needs it."""

from pensionopt.cli.commands import app


def main() -> None:
    app(prog_name="pensionopt")
