"""The failures that reach users as one message instead of a traceback."""


class MotifoldError(Exception):
    """A job could not be done; the message says why and what to try."""


class InputError(MotifoldError, ValueError):
    """An input or an option is wrong. The command line exits with 2."""


class StoreError(MotifoldError):
    """A store is damaged, or cannot be written or reached. The command line exits with 1."""


class DamageError(StoreError):
    """A file of a store is missing or altered. Unlike a store that does not answer, it is mended by making it again."""


class OutageError(StoreError):
    """A store did not answer for as long as it was tried."""


class MotifoldWarning(UserWarning):
    """A job's warning, where there is no terminal or notebook to show it in."""


def shown(text: str, limit: int = 60) -> str:
    """A user's text as it appears in a message: quoted, short, and without control characters."""
    return '"' + printable(text[:limit]) + ("..." if len(text) > limit else "") + '"'


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def missing_extra(purpose: str, extra: str) -> InputError:
    return InputError(
        f'{purpose} needs the optional extra "{extra}". In Motifold\'s source folder, run: pip install ".[{extra}]"'
    )
