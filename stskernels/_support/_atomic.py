"""Write a file so that readers see the old content or the new, never a part."""

import errno
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ._types import FilePath

if sys.platform != "win32":
    import fcntl

_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` if the block ends without an error."""
    if os.fspath(path).endswith((os.sep, "/")):
        fault = "it names a folder; add the name of a file"
        raise IsADirectoryError(errno.EISDIR, fault, os.fspath(path))
    # A device, a pipe or a file that the shell has opened must be written to, not renamed over.
    if os.path.abspath(path).startswith(_DESCRIPTORS) or (
        os.path.exists(path) and not os.path.isfile(path)
    ):
        with open(path, "ab") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    replaces = target.exists()
    _sweep(target)
    try:
        with _draft_of(target, 0o600 if replaces else 0o666) as draft:
            with open(draft, "wb") as file:
                if replaces:
                    _copy_access(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
    except OSError as error:
        if _is_draft(os.path.basename(error.filename or ""), target):
            error.filename = os.fspath(path)
        raise


def _is_draft(name: str, target: Path) -> bool:
    start = f".{target.name}."
    return name.startswith(start) and bool(re.fullmatch(r"[0-9a-f]{8}\.tmp", name[len(start) :]))


@contextmanager
def _draft_of(target: Path, mode: int) -> Iterator[Path]:
    """Yield a new, hidden file. It is locked for as long as this process may need it."""
    while True:
        draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
        with ExitStack() as stack:
            stack.callback(draft.unlink, missing_ok=True)
            descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            if sys.platform == "win32":  # which neither renames nor removes an open file
                os.close(descriptor)
            else:
                stack.callback(os.close, descriptor)
                with suppress(OSError):  # where there are no locks, nothing is swept either
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
            if draft.exists():  # or else another writer swept it before it was locked
                yield draft
                return


def _sweep(target: Path) -> None:
    """Remove the drafts of writers that were killed, and so hold no lock."""
    names = []
    with suppress(OSError):
        names = [name for name in os.listdir(target.parent) if name.endswith(".tmp")]
    for draft in (target.with_name(name) for name in names if _is_draft(name, target)):
        with suppress(OSError), ExitStack() as stack:
            if sys.platform != "win32":
                descriptor = os.open(draft, os.O_WRONLY | os.O_NONBLOCK | os.O_NOFOLLOW)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            draft.unlink()


def _copy_access(old: Path, draft: Path) -> None:
    """Open the private draft to those who could use the old file. If that fails, to no one."""
    with suppress(OSError):
        if hasattr(os, "chown"):
            held = old.stat()
            os.chown(draft, held.st_uid if os.geteuid() == 0 else -1, held.st_gid)
        shutil.copystat(old, draft)  # with its access list; writing sets the time again
