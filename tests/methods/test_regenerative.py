"""The methods that need visits to a state, on traces that have them."""

import dask.array as da
import naive
import numpy as np
import pytest
from common import noise, scales, visiting
from numpy.testing import assert_allclose

import stskernels as sts

NAME = "regenerative:state=0"
WAITS = sts.models.MM1Waits(0.8, start=7, rng=1).draw(6001)
CHAIN = sts.models.MM1Chain(0.8, rng=2).draw(6001)
SPARSE = np.where(np.arange(60_000) % 1501 == 1400, 0, noise(60_000))  # chunks with no visit


@pytest.mark.parametrize("name", visiting())
@pytest.mark.parametrize("y", [WAITS, CHAIN, SPARSE], ids=["waits", "chain", "sparse"])
def test_twin_however_the_trace_is_cut(y, name, request):
    spans = np.random.default_rng(3).exponential(size=y.size) * (np.arange(y.size) % 7 > 0)
    edges = np.append(0, np.cumsum(spans))
    expected = naive.scale(y, name), naive.scale(y, name, spans)
    for cut in (False, True):
        if cut:
            request.getfixturevalue("small_chunks")
        got = scales(y, [name])[0], scales(y, [name], times=edges[:-1], end=edges[-1])[0]
        assert_allclose(got, expected, rtol=1e-9)
    assert sts.interval(y, name, workers=1) == sts.interval(y, name, workers=3)


def test_tables_types_and_dask():
    table = np.column_stack([CHAIN, CHAIN[::-1]])
    expected = [naive.regenerative(column[5:], 2) for column in table.T]
    for form in (table, table.astype(np.int16), da.from_array(table, (701, 1))):
        assert_allclose(scales(form, ["regenerative:state=2"], discard=5)[0], expected, rtol=1e-10)


def test_offset_and_extreme_factors():
    plain = scales(CHAIN, [NAME])
    assert_allclose(scales(CHAIN + 1e9, ["regenerative:state=1e9"]), plain, rtol=1e-9)
    for factor in (1e-250, 1e200):
        assert_allclose(scales(CHAIN * factor, [NAME]) / factor, plain, rtol=1e-9)


@pytest.mark.parametrize(
    ("y", "status"),
    [
        (np.append(CHAIN, np.arange(1, 600)), "unsettled"),
        (np.append(np.tile([0, 0.1, 0.7], 100), 0), "degenerate"),
        (np.ones(100), "constant"),
    ],
)
def test_statuses(y, status):
    with pytest.warns(sts.TraceWarning):
        assert sts.interval(y, NAME).status == status


def test_an_accumulator_serves_while_it_holds_the_values():
    acc = sts.Accumulator()
    acc.update(CHAIN)
    assert acc.interval(NAME) == sts.interval(CHAIN, NAME)
    acc.update(np.tile(CHAIN, 11))
    with pytest.raises(ValueError, match="block sums"):
        acc.interval(NAME)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sts.interval(noise(500), NAME), "too few cycles.*the trace has 0"),
        (lambda: sts.interval(np.c_[CHAIN, CHAIN + 1], NAME), "series 1 has 0"),
        (lambda: sts.interval(np.tile([0, 1], 30), NAME), "at least 30; the trace has 29"),
        (lambda: sts.interval(CHAIN, "regenerative:state=nan"), "finite number"),
        (lambda: sts.interval(CHAIN, "regenerative:5"), "write 'regenerative:state=0'"),
        (lambda: sts.quantile(CHAIN, 0.5, NAME), "must see each visit"),
        (lambda: sts.variance(CHAIN, NAME), "must see each visit"),
        (lambda: sts.compare(CHAIN, WAITS, NAME, paired=True), "must see each visit"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
