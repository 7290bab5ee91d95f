"""Turn the flags into the items, the request and the settings that Python's keywords give."""

import argparse
import itertools
import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from .._estimates._settings import Settings, settings_of
from .._files._request import Request, request_of
from .._inputs._items import Item, items_by_key, items_of
from .._methods._resolve import resolve_for_runs
from .._support._errors import InputValueError
from .._support._extras import require

_LITTLE = 256 << 10  # bytes
_PLAIN_TEXT = (".csv", ".tsv", ".txt", ".dat", ".log", ".xvg")  # a compressed file may be long


def _items(args: argparse.Namespace) -> list[Item]:
    """Return the files. Wildcards that the shell has left, as on Windows, are expanded."""
    if args.files.count("-") > 1:
        raise InputValueError("standard input can be read only once; give - once")
    items = items_of(args.files, None)
    if not args.pool_folders:
        return items
    if args.pool:
        raise InputValueError("give either --pool, for all the files, or --pool-folders")
    by_folder: dict[str, list[Path]] = {}
    for item in items:
        path = Path(str(item.path))
        by_folder.setdefault(str(path.parent), []).append(path)
    return items_by_key(by_folder, None)


def _is_little_text(items: Sequence[Item]) -> bool:
    """Whether Python parses it all about as soon as the compiled parser would load."""
    plain = (
        item.size if str(item.path).endswith(_PLAIN_TEXT) and item.size else math.inf
        for item in items
    )
    return all(total <= _LITTLE for total in itertools.accumulate(plain))


def _client(address: str, stack: ExitStack) -> object:
    distributed = require("distributed", "dask")
    try:
        return stack.enter_context(distributed.Client(address, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputValueError(
            f"no Dask scheduler answers at {address!r} ({error}); give the address that it printed "
            "as it started, such as tcp://127.0.0.1:8786"
        ) from error


def understand(
    args: argparse.Namespace, methods: Sequence[str]
) -> tuple[list[Item], Request, Settings]:
    request = request_of(
        columns=args.column,
        by=args.by,
        runs=args.runs,
        superchains=getattr(args, "superchains", None),
        time=args.time,
        clock=args.clock,
        weight=args.weight,
        dims=args.dims and [name.strip() for name in args.dims.split(",")],
        pool=args.pool,
        split=args.split,
        drop_missing=args.drop_missing,
        header=args.header,
        decimal=args.decimal,
        date_format=args.date_format,
        dtype=args.dtype,
    )
    request.check_start(args.start)
    request.check_paired(getattr(args, "paired", False))
    if args.date_format and request.stamps is None:
        raise InputValueError("--date-format needs --time or --clock")
    chosen = [resolve_for_runs(method) for method in methods]
    settings = settings_of(chosen, args.confidence, args.discard, args.start, args.period)
    if args.scheduler is not None:
        settings = settings._replace(executor=_client(args.scheduler, args.stack))
    items = _items(args)
    return items, replace(request, compiled=not _is_little_text(items)), settings
