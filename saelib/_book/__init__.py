"""What the ``saelib`` command does: lay the book out, run its chapters and build its site."""


class BookError(Exception):
    """A command cannot go on. The message is for the reader, and needs no traceback."""
