"""`spindle doctor`."""

import argparse

from spindlelib.cli import Subparsers


def register(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "doctor",
        help="check the tools that Spindle needs",
        description="Check the tools that Spindle needs, and name the fix for each that is missing"
        " or unsuitable. Nothing is installed or changed.",
        epilog="The exit status is 1 if Spindle cannot boot, and 0 if only extras are missing.",
    )
    parser.set_defaults(run=run)


def run(_arguments: argparse.Namespace) -> int:
    from spindlelib import doctor

    return 0 if doctor.examine() else 1
