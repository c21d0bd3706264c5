"""The code behind tools/spindle."""
