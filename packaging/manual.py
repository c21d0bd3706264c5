"""Prints the man page: spindle.1.in, with every subcommand's own help in place of @COMMANDS@."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from spindlelib import VERSION, cli


def roff(text: str) -> str:
    """Text as one line that roff takes literally."""
    return r"\&" + " ".join(text.split()).replace("\\", r"\e").replace("-", r"\-")


def entry(formatter: argparse.HelpFormatter, action: argparse.Action) -> Iterator[str]:
    yield ".TP"
    yield rf"\fB{roff(formatter._format_action_invocation(action))}\fR"
    yield roff(formatter._expand_help(action) if action.help else "")


def section(parser: argparse.ArgumentParser) -> Iterator[str]:
    yield f".SS {parser.prog}"
    yield from (".na", roff(parser.format_usage().removeprefix("usage: ")), ".ad")
    yield from (".PP", roff(parser.description or ""))
    for action in parser._actions:
        if action.dest != "help" and action.help != argparse.SUPPRESS and not is_group(action):
            yield from entry(parser._get_formatter(), action)
    if parser.epilog:
        yield from (".PP", roff(parser.epilog))


def is_group(action: argparse.Action) -> bool:
    return isinstance(action, argparse._SubParsersAction)


def subcommands(parser: argparse.ArgumentParser) -> Iterator[argparse.ArgumentParser]:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child in dict.fromkeys(action.choices.values()):
                yield child
                yield from subcommands(child)


if __name__ == "__main__":
    lines = (line for parser in subcommands(cli.make_parser()) for line in section(parser))
    page = Path(__file__).with_name("spindle.1.in").read_text()
    print(page.replace("@VERSION@", VERSION).replace("@COMMANDS@", "\n".join(lines)), end="")
