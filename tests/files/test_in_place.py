"""A table in memory that is taken whole gives what it gives when it is read row by row."""

import warnings

import numpy as np
import pandas as pd
import pytest

import stskernels as sts
from stskernels._files.stores import _columns

RNG = np.random.default_rng(1)
RUN = np.repeat(np.arange(12), RNG.integers(100, 300, 12))
STEP = pd.Series(RUN).groupby(RUN).cumcount().to_numpy()
FRAME = pd.DataFrame({"design": RUN // 3, "rep": RUN % 3, "y": RNG.normal(size=RUN.size)})
FRAME["t"] = pd.Series(RNG.exponential(size=RUN.size)).groupby(RUN).cumsum()
FRAMES = {
    "tidy": FRAME,
    "in turns": FRAME.iloc[np.argsort(STEP, kind="stable")].assign(t=np.arange(RUN.size) / 7),
    "in two parts": FRAME.iloc[np.argsort(STEP > 50, kind="stable")],
    "labels that merge": FRAME.assign(design=FRAME.design.map({0: "a", 1: "b", 2: " a", 3: "c"})),
    "categories": FRAME.assign(
        design=pd.Categorical(FRAME.design.astype(str)), rep=FRAME.rep * 1.0
    ),
    "an index": FRAME.set_index(["design", "rep"]),
    "other types": FRAME.assign(y=FRAME.y > 0, t=(FRAME.t * 100).astype(int) + 2**60),
    "dates": FRAME.assign(t=pd.Timestamp("2024-01-01") + pd.to_timedelta(FRAME.t, unit="s")),
    "restarts": FRAME.assign(step=STEP % 70, t=FRAME.t % 70),
    "ties": FRAME.assign(t=STEP // 3),
    "a queue": FRAME.assign(queue=np.sign(FRAME.y).cumsum()),
    "series that take turns": FRAME.assign(y=FRAME.y + 50 * (STEP % 3), t=0)[RUN < 4],
}


@pytest.mark.parametrize("options", [{}, {"time": "t"}, {"clock": "t"}, {"runs": None}], ids=str)
@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_it_agrees_with_the_rows(frame, options, monkeypatch):
    def told():
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                table = sts.summary(frame, **{"by": "design", "runs": "rep"} | options)
            except ValueError as error:
                table = pd.DataFrame([str(error)])
        return table, [str(warning.message) for warning in caught]

    taken = []
    add = _columns.add_in_place
    monkeypatch.setattr(_columns, "add_in_place", lambda *own: taken.append(add(*own)) or taken[0])
    table, said = told()
    assert taken == [True]
    monkeypatch.setattr(_columns, "add_in_place", lambda *own: False)
    by_rows, also_said = told()
    pd.testing.assert_frame_equal(table, by_rows)
    assert said == also_said
