"""Turns the output of `make --dry-run V=1` into compile_commands.json, for editors."""

import json
import os
import re
import shlex
import sys

COMPILATION = re.compile(r"(?:mkdir -p \S+;)?(.* -c (\S+\.c) -o \S+)$")

commands: dict[str, dict[str, object]] = {}
for match in filter(None, map(COMPILATION.match, sys.stdin)):
    # A file that is compiled in several flavours is shown in the first.
    commands.setdefault(match[2], {
        "directory": os.getcwd(), "file": match[2], "arguments": shlex.split(match[1]),
    })
if not commands:
    sys.exit("compile_commands.py: make printed no compilation")
json.dump(list(commands.values()), sys.stdout, indent=1, ensure_ascii=False)
