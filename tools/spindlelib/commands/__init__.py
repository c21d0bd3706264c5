"""The subcommands. Every module here is found by itself and has

    def register(subparsers: Subparsers) -> None

which adds its parsers and calls set_defaults(run=function) on each. The function takes the parsed
arguments and returns the exit status, or raises Failure.
"""
