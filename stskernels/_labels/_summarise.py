"""Open each thing that a summary is asked for, and gather its rows and notes."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field, replace

from .._files import Fault, Reading, Request, Series, read, read_arrays
from .._files._keeper import Keeper
from .._methods._auto import FEWEST_TRUSTED
from .._support._progress import Advance, no_progress
from .._support._wording import listing
from ._concerns import Concern, concern_of
from ._objects import Dims, Items, named
from ._quantities import Found, Quantity, is_no_measurement, quantities_of
from ._rows import Options, SummaryRow, rows_of

Guard = Callable[[str | None], AbstractContextManager[object]]  # around the work on each file


@dataclass
class Findings:
    rows: list[SummaryRow] = field(default_factory=list)
    notes: dict[str, list[str | None]] = field(default_factory=dict)  # with the files they are on

    def note(self, text: str, file: str | None = None) -> None:
        self.notes.setdefault(text, []).append(file)

    def remarks(self) -> Iterator[tuple[str, str]]:
        """Yield each note once, after the files that it is on."""
        for text, files in self.notes.items():
            yield listing(dict.fromkeys(filter(None, files)), 3), text

    def subject(self, row: SummaryRow) -> str:
        place = ", ".join(filter(None, [row.file, row.group]))
        return f"{row.name!r} of {place}" if place else repr(row.name)

    def concerns(self) -> Iterator[Concern]:
        for row in self.rows:
            for estimate, doubt in row.doubts.items():
                # A doubt about the whole trace need not be repeated for each quantile.
                if estimate and doubt.status == getattr(row.doubts.get(""), "status", None):
                    continue
                subject = f"{estimate} of {self.subject(row)}" if estimate else self.subject(row)
                yield concern_of(subject, doubt, row.places.__getitem__)


@contextmanager
def opened(
    item: object, request: Request, workers: int, advance: Advance
) -> Iterator[tuple[Reading, bool]]:
    """Yield the reading, and whether its series are the columns of a table."""
    if isinstance(item, str | os.PathLike):
        with read(os.fspath(item), request, workers, advance) as reading:
            yield reading, True
        return
    arrays, request, columns, absent, periods, zoned = named(
        item, request.dims, replace(request, dims=None)
    )
    with read_arrays(arrays, request) as reading:
        found = [each for each in reading.found if (each.group, each.column) not in absent]
        for k, each in enumerate(found if periods or zoned else ()):
            if isinstance(each, Series):
                found[k] = replace(each, period=periods.get(each.column), zoned=zoned)
        yield replace(reading, found=found), columns


def _sideways(found: Sequence[Series | Fault]) -> bool:
    """Whether a table has so many short series that its rows are more likely the traces."""
    sizes = [each.values.shape[0] for each in found if isinstance(each, Series) and not each.group]
    return bool(sizes) and max(sizes) < FEWEST_TRUSTED and len(sizes) > 4 * max(max(sizes), 4)


def measurements(items: list[Series | Fault], left_out: dict[str, None]) -> list[Series | Fault]:
    """Drop a column only if it is no measurement in every group, and something else remains."""
    wanted: set[str] = set()
    for item in items:
        element = item.column.endswith("]") and getattr(item, "run", None)  # of an array of chains
        if item.column not in wanted and (element or not is_no_measurement(item)):
            wanted.add(item.column)
    if not wanted:
        return items
    left_out |= dict.fromkeys(item.column for item in items if item.column not in wanted)
    return [item for item in items if item.column in wanted]


def _note_rare(quantities: Sequence[Quantity], summary: Findings) -> None:
    files = [{run.file for run in quantity.runs} for quantity in quantities]
    most = len(set().union(*files))
    rare = [repr(q.name) for q, own in zip(quantities, files, strict=True) if len(own) < most]
    if rare:
        summary.note(f"only some of the runs have these series: {listing(dict.fromkeys(rare))}")


def summarise(
    items: Items,
    request: Request,
    options: Options,
    *,
    dims: Dims = None,
    pool: bool = False,
    guard: Guard,
    advance: Advance = no_progress,
) -> Findings:
    _, discard, _, workers = options.settings
    count = discard if isinstance(discard, int) else 0
    request = replace(
        request,
        discard=count,
        dims=dims,
        drop_warmup=True,
        note_text=False,
        find_runs=True,
        period=options.period,
        pool=pool,
    )
    summary = Findings()
    left_out = dict[str, None]()
    held: list[Found] = []  # the runs that are still to be pooled
    copies: list[int] = []  # the places among them of those whose files have been closed
    with ExitStack() as stack:
        keeper = Keeper(stack)
        for label, item in items:
            path = os.fspath(item) if isinstance(item, str | os.PathLike) else None
            file = None if len(items) == 1 else path or label
            subject = path or (file and f"item {file}")
            with guard(subject), ExitStack() as brief:
                reading, columns = brief.enter_context(opened(item, request, workers, advance))
                for note in reading.notes:
                    summary.note(note, subject)
                kept = reading.found
                if columns and _sideways(kept):
                    summary.note(
                        "each column is taken as a series, of only a few values; if the rows are "
                        "chains, make the table an array and give --dims chain,draw",
                        subject,
                    )
                if columns and not request.columns:
                    kept = measurements(kept, left_out)
                left_out |= dict.fromkeys(reading.text_columns)
                found = [Found(file, each) for each in kept]
                if not pool or len(items) == 1:
                    summary.rows += rows_of(
                        quantities_of(found, pool=pool and not request.nested), options
                    )
                    continue
                for each in found:
                    if path and isinstance(each.item, Series):
                        keeper.keep(each.item)
                        copies.append(len(held))
                    held.append(each)
                if not path:
                    stack.push(brief.pop_all())
        for k, series in zip(copies, keeper.series(), strict=True):
            held[k] = Found(held[k].file, series)
        quantities = quantities_of(held, pool=True, several=True)
        summary.rows += rows_of(quantities, options)
    _note_rare(quantities, summary)
    if left_out:
        summary.note(
            "left out as counters, clocks, text or a sampler's settings, unless -c asks for them: "
            + listing(map(repr, left_out))
        )
    return summary
