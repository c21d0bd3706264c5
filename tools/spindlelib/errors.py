"""How a subcommand gives up."""


class Failure(Exception):
    """Shown to the user as one line, without a traceback. `status` overrides the usual one."""

    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.status = status


def describe(error: Exception) -> str:
    """The text of an error, with the file's name in place of the errno."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
