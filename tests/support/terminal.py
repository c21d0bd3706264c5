"""Drives an interactive Spindle through a pseudo-terminal, as a user's keyboard would."""

import contextlib
import re

import pexpect

from support.spindle import LAUNCHER

PROMPT = r"\w+@spindle:\S*[#$] "
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


class Terminal(pexpect.spawn):
    def type(self, line):
        """What a one-line command prints, without its echo and colours."""
        self.sendline(line)
        self.expect_exact("\n")
        return self.until_prompt()

    def until_prompt(self):
        self.expect(PROMPT)
        return ESCAPES.sub("", self.before).replace("\r", "")

    def exit_status(self):
        self.expect(pexpect.EOF)
        self.wait()
        return self.exitstatus


@contextlib.contextmanager
def shell(*options, env=None):
    """`tools/spindle run OPTIONS`, at its first prompt. `greeting` is what came before that."""
    terminal = Terminal(str(LAUNCHER), ["run", *map(str, options)], env=env, timeout=120,
                        dimensions=(40, 200), encoding="utf-8", codec_errors="replace")
    terminal.delaybeforesend = None
    try:
        terminal.greeting = terminal.until_prompt()
        yield terminal
    finally:
        terminal.close(force=True)
