"""The one exception tree."""


class AxiconError(Exception):
    """Base of every error that Axicon raises on purpose."""


class InputError(AxiconError, ValueError):
    """A value, a shape or an option cannot be right."""


class FileError(InputError):
    """A file is missing, damaged or not channel data."""


class MissingParameterError(FileError):
    """A file lacks a value that the caller can supply.

    Attributes
    ----------
    keyword
        The keyword of `axicon.load` that supplies it.
    cause
        The message without its advice, so that another interface can name its own option.
    """

    def __init__(self, cause: str, keyword: str) -> None:
        super().__init__(cause, keyword)
        self.cause = cause
        self.keyword = keyword

    def __str__(self) -> str:
        option = "--" + self.keyword.replace("_", "-")
        return (
            f"{self.cause} Supply it with {self.keyword}= in axicon.load, "
            f"or with {option} on the command line."
        )


class TooLargeError(InputError):
    """The work asked for would not fit in memory, or is past a stated limit."""


class DamagedDataError(FileError):
    """Stored data is missing, or no longer matches its checksum."""


class DiskFullError(AxiconError):
    """There is no room to write. What was already stored is unharmed."""
