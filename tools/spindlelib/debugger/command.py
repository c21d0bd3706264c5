"""The `spindle` commands are plain functions; their docstrings are their help."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import gdb

Action = Callable[..., None]


class Subcommand(gdb.Command):  # type: ignore[misc]
    def __init__(self, name: str, action: Action, repeats: bool) -> None:
        self.__doc__ = inspect.getdoc(action)
        super().__init__(f"spindle {name}", gdb.COMMAND_USER)
        self.action, self.repeats = action, repeats

    def invoke(self, line: str, _from_terminal: bool) -> None:
        if not self.repeats:
            self.dont_repeat()
        words = gdb.string_to_argv(line)
        try:
            inspect.signature(self.action).bind(*words)
        except TypeError:
            raise gdb.GdbError(self.__doc__) from None
        if not gdb.selected_inferior().pid:
            raise gdb.GdbError("The machine is off; `quit` leaves.")
        try:
            self.action(*words)
        except gdb.error as error:  # a message, not a Python traceback
            raise gdb.GdbError(str(error)) from None


class Prefix(gdb.Command):  # type: ignore[misc]
    """Look into the Spindle kernel, and step between it and a program."""

    def __init__(self) -> None:
        super().__init__("spindle", gdb.COMMAND_USER, prefix=True)

    def invoke(self, line: str, _from_terminal: bool) -> None:
        gdb.execute("help spindle")
        if line:
            raise gdb.GdbError(f'There is no command "spindle {line}".')
