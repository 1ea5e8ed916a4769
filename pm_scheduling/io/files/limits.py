"""How much input we accept. Each limit is checked before the memory is taken."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pm_scheduling.problems.checks.errors import InputError

# Holds the JSON of 10,000 jobs with setups to two decimals, or of 5,000 at full precision.
MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_NESTING = 8
CHUNK_BYTES = 2**20  # read at a time, where a file is only scanned

PathLike = str | os.PathLike[str]


def readable(path: PathLike) -> Path:
    path = Path(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is a folder, not a file" if path.is_dir() else "this is not a regular file")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if status.st_size > MAX_FILE_BYTES:
        raise InputError(f"the file has {status.st_size:,} bytes, more than the limit of {MAX_FILE_BYTES:,}")
    return path


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Put the file's name before any error that lacks it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(Path(path).name):
            raise
        raise type(error)(f"{path}: {error}") from None
