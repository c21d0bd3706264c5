"""The code behind tools/spindle."""

VERSION = "0.1.0"
