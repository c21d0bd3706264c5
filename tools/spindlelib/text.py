"""Text for a terminal."""

from __future__ import annotations

from collections.abc import Sequence


def printable(text: str | bytes) -> str:
    """Control characters, and bytes that are not UTF-8, become \\xNN: a terminal obeys neither."""
    if isinstance(text, bytes):
        text = text.decode(errors="surrogateescape")
    return "".join(
        character if character.isprintable()
        else "".join(f"\\x{byte:02x}" for byte in character.encode(errors="surrogateescape"))
        for character in text
    )


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Lines the cells up. The first `left` columns are flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(
        "  ".join(cell.ljust(width) if index < left else cell.rjust(width)
                  for index, (cell, width) in enumerate(zip(row, widths))).rstrip()
        for row in rows
    )
