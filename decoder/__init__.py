"""Features to words: models, language models, searches and lattices, each in its own sub-package."""

from decoder.errors import FormatError

__all__ = ["FormatError"]
