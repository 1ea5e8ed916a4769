"""Writing a file whole or not at all."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pm_scheduling.io.files.limits import PathLike
from pm_scheduling.problems.checks.errors import InputError
from pm_scheduling.problems.checks.validation import listed


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.tmp")


def _resolved(path: PathLike) -> Path:
    """The file that a link points to, since replacing the link itself would orphan that file."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is {'a folder' if target.is_dir() else 'not a regular file'}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    return target


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"cannot write {path}: {cause}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft to write. It takes the file's place only if the block ends without an error."""
    with _explained(path):
        target = _resolved(path)
        draft = _draft_of(target)
        draft.touch(exist_ok=False)
        try:
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def suffix_of(path: PathLike, known: Collection[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(f"cannot write {path}: its extension must be one of {listed(known)}")
    return suffix


def check_writable(path: PathLike) -> None:
    """Fail now rather than after the search."""
    with _explained(path):
        draft = _draft_of(_resolved(path))
        draft.touch(exist_ok=False)
        draft.unlink()


def write_somewhere(write: Callable[[PathLike], None], path: PathLike) -> None:
    """For a result that took long. If `path` fails, it goes to a new file, which the error names."""
    try:
        write(path)
    except InputError as error:
        wanted = Path(path)
        name = f"{wanted.stem[:100]}-{uuid.uuid4().hex[:6]}{wanted.suffix}"
        for folder in (wanted.absolute().parent, os.path.expanduser("~"), None):
            with suppress(InputError, OSError):
                write(spare := Path(folder or tempfile.gettempdir(), name))
                break
        else:
            raise
        raise InputError(f"{error}. It is saved as {spare} instead") from None
