"""The error that every reader of lines or arrays raises."""


class FormatError(ValueError):
    """Input that cannot be used. The message says what and the remedy; the caller adds the file's name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message, line)
        self.message = message
        self.line = line

    def __str__(self) -> str:
        return self.message if self.line is None else f"line {self.line}: {self.message}"
