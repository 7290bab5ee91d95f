"""Pool the runs of one series, which may be an angle."""

from collections.abc import Callable, Iterable

from .._inputs._source import Source
from .._methods._batch_means import Pooled
from .._scan._passes import run_one
from .._scan._trace import Trace
from .._support._checks import is_auto, worker_count
from .._support._doubts import Doubt
from .._support._errors import in_run
from .._support._types import Discard
from ._circle import Circle, warmup_finder
from ._outcome import Outcome, run_by_number
from ._replications import pool_records, pooling_name
from ._runs import Record, record_run
from ._warmup import for_pooling, leading

_LEFTOVER = Doubt(
    "unsettled",
    "the warm-ups are long, and what each run's own cut leaves of them may bias the mean of so "
    "many runs; use the method 'auto', which drops more, or give discard as a safe number",
)


def _leaves_bias(records: list[Record], skipped: list[int]) -> bool:
    """Say whether the tails that each run's own cut leaves could add up to a standard error.

    After a decay they come to about √(b × the share dropped) of one, too little for a test to see.
    """
    cuts = [record.discarded - first for record, first in zip(records, skipped, strict=True)]
    shares = sorted(cut / (cut + record.n) for cut, record in zip(cuts, records, strict=True))
    return len(shares) * shares[(len(shares) - 1) // 2] > 1


def pool_runs(
    open_run: Callable[[int], Source],
    count: int,
    method: str,
    level: float,
    discard: Discard,
    period: float | None = None,
) -> tuple[Outcome, list[int]]:
    """Return the outcome, and the steps that each run lost.

    Each run is opened only while it is read, since there may be thousands of files.
    """
    name = pooling_name(method, count)
    workers = worker_count(None)
    warmups = []
    skipped = []
    for k in range(count):
        with in_run(k, run_by_number(k)):
            source = open_run(k)
            warmups.append(leading(source, discard, Pooled(1), warmup_finder(period)))
            skipped.append(source.skipped)
    if name == "auto" and is_auto(discard):
        warmups = for_pooling(warmups, skipped, open_run)

    def kept(k: int) -> Trace:
        with in_run(k, run_by_number(k)):
            return Trace(open_run(k), warmups[k].length)

    traces: Iterable[Trace] = map(kept, range(count))
    circle = Circle(list(traces), period, workers) if period else None
    records = []
    for k, trace in enumerate(circle.tangents() if circle else traces):
        with in_run(k, run_by_number(k)):
            job = record_run(trace, warmups[k].unsettled, area=name == "pooled")
            records.append(run_one(trace, job, workers))
    outcome = pool_records(records, name, level)
    if circle:
        outcome = circle.finish(outcome).of_series(0)
    if (
        name != "auto"
        and is_auto(discard)
        and not outcome.doubts
        and _leaves_bias(records, skipped)
    ):
        outcome = outcome.doubted({0: _LEFTOVER})
    return outcome, [warmup.length for warmup in warmups]
