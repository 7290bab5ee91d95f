"""Where compiled kernels are kept. A cache that is damaged or full costs only time."""

import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import numba
import platformdirs

from ._intrinsics import FunctionCache, IndexDataCacheFile, dumps, unfit_numba


@functools.cache
def _sources(folder: Path) -> bytes:
    return b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))


@functools.cache
def cache_folder(home: Path) -> str | None:
    """Return a writable folder for the code compiled from the files in `home`.

    Numba's own choice lies inside the package, where it would outlive an uninstall. And Numba
    watches only a kernel's own file, so the name is a digest of all that a kernel may use.
    """
    sources = b"".join(map(_sources, sorted({Path(__file__).parent, home})))
    if not sources:  # frozen or zipped, so a change could not be seen
        return None
    digest = hashlib.sha256(sources).hexdigest()[:16]
    roots = [platformdirs.user_cache_dir("stskernels", appauthor=False)]
    if numba.config.CACHE_DIR:
        roots.insert(0, os.path.join(numba.config.CACHE_DIR, "stskernels"))
    for root in roots:
        folder = os.path.join(root, digest)
        with suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class _FilesByKey:
    """Gives each signature and processor an index of its own.

    Numba numbers the entries of a shared index without a lock, so two processes could store one's
    code under the other's key.
    """

    def __init__(self, folder: str, stem: str) -> None:
        self._folder = folder
        self._stem = stem

    def _file(self, key: object) -> Any:
        digest = hashlib.sha256(repr((key, numba.__version__, sys.version)).encode()).hexdigest()[
            :24
        ]
        return IndexDataCacheFile(self._folder, f"{self._stem}-{digest}", digest)

    def load(self, key: object) -> object:
        file = self._file(key)
        # Unpickling what is damaged can raise anything. No entry at all raises a TypeError.
        with suppress(Exception):
            checksum, content = file.load(repr(key))
            if checksum == hashlib.sha256(content).digest():
                return pickle.loads(content)
        return None

    def save(self, key: object, data: object) -> None:
        content = dumps(data)
        file = self._file(key)
        file.flush()  # which replaces a damaged index
        file.save(repr(key), (hashlib.sha256(content).digest(), content))


class KernelCache(FunctionCache):
    unsaved: ClassVar[OSError | None] = None  # the last failure to save any kernel

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        if not hasattr(self, "_cache_file"):
            raise unfit_numba("its cache has no _cache_file")
        self._cache_file = _FilesByKey(
            self.cache_path, f"{function.__module__}.{function.__qualname__}"
        )

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            KernelCache.unsaved = error
