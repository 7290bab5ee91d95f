"""After `stskernels compile`, the usual calls need no further code."""

import subprocess
import sys

CODE = """
import gc, warnings, numba, numpy as np, pandas as pd, stskernels as sts
from stskernels._cli import main
warnings.simplefilter("error", UserWarning)
assert main(["compile"]) == 0
def loaded():
    kernels = [x for x in gc.get_objects() if isinstance(x, numba.core.dispatcher.Dispatcher)]
    return {(k.__name__, s) for k in kernels for s in k.signatures}
before = loaded()
warnings.simplefilter("ignore")
y = sts.models.MM1Waits(rng=1).draw(400_000)
frame = pd.DataFrame({"d": np.arange(y.size) % 2, "rep": np.arange(y.size) // 80_000, "y": y})
frame.to_csv("study.csv", index=False)
sts.summary("study.csv", by="d", runs="rep", quantiles=0.5, discard="auto")
sts.Study(frame, by="d", runs="rep").compare(statistic="q0.9", relative=True)
sts.summary(y.reshape(4, 1000, -1), dims=("chain", "draw"))
sts.intervals(y, ["permuted-maximum:5", "spectral:10", "permuted-weighted-area:10"])
sts.interval(y[:3000].astype("f4"), discard="auto")
sts.run_until(sts.models.AR1(0.5, rng=1).draw, absolute_precision=0.005)
print(sorted(name for name, _ in loaded() - before))
"""


def test_it_compiles_what_is_usual(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", CODE], cwd=tmp_path, text=True)
    folder, missed = printed.splitlines()
    assert "stskernels" in folder
    assert missed == "[]"
