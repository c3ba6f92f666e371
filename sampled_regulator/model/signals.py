"""The names that signals have in traces and on topics."""


def numbered(name: str, count: int) -> list[str]:
    """Return the names of a signal's entries: `e` alone, or `e1`, `e2`, ..."""
    return [name] if count == 1 else [f"{name}{index + 1}" for index in range(count)]
