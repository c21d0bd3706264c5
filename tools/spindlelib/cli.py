"""Finds the subcommands, parses the command line and reports failures."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys

from spindlelib import VERSION, commands
from spindlelib.errors import Failure, describe

TYPE_CHECKING = False  # as in `typing`, which is slow to import
if TYPE_CHECKING:
    Subparsers = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Subparsers = argparse._SubParsersAction


def optional(operand: argparse.Action) -> None:
    """Lets an operand be left out. With nargs="?" or "*" it could not follow an option."""
    operand.required = False


def command_modules() -> list[str]:
    names = os.listdir(commands.__path__[0])
    return sorted(name[:-3] for name in names if name.endswith(".py") and name[0].isalpha())


def make_parser(wanted: str | None = None) -> argparse.ArgumentParser:
    """The whole parser, or, to start sooner, only the part in the module named `wanted`."""
    parser = argparse.ArgumentParser(
        prog="spindle",
        description="Boot the Spindle teaching kernel, and look into its disks.",
        epilog="`spindle COMMAND --help` describes one command.",
    )
    parser.add_argument("--version", action="version", version=f"spindle {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in sorted(command_modules(), key=lambda name: name != wanted):
        importlib.import_module(f"{commands.__name__}.{name}").register(subparsers)
        if wanted in subparsers.choices:
            break
    return parser


def exit_on_signal(number: int, _frame: object) -> None:
    """Leaves through the `finally` clauses, which end QEMU and remove scratch files."""
    sys.exit(128 + number)


def parse(argv: list[str]) -> tuple[argparse.Namespace, int]:
    """The arguments, and the exit status for a failure that names none.

    A subcommand that passes on another program's status sets `failure_status` as a default, to keep
    its own failures apart. That holds for a wrong option too.
    """
    parser = make_parser(argv[0] if argv else None)
    own_status = next((
        action.choices[argv[0]].get_default("failure_status") for action in parser._actions
        if isinstance(action, argparse._SubParsersAction) and argv and argv[0] in action.choices
    ), None)
    try:
        return parser.parse_args(argv or ["--help"]), own_status or 1
    except SystemExit as stop:
        sys.exit(own_status if stop.code and own_status else stop.code)


def main(argv: list[str]) -> int:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, exit_on_signal)
    arguments, failure_status = parse(argv)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (Failure, OSError) as error:
        print(f"spindle: {describe(error)}", file=sys.stderr)
        return getattr(error, "status", None) or failure_status
