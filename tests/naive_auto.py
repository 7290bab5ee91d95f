"""Plain, slow twins of the kernels behind "auto" and the warm-up."""

import numpy as np
from scipy.fft import dct


def candidate_spectra(size):
    """Yield (prior weight, corner, spectrum) as docs/auto.md lists them."""
    j = np.arange(1, min(64, size - 1) + 1)
    frequency = 2 * size / np.pi * np.sin(np.pi * j / (2 * size))
    yield 0.7, 128, np.ones(j.size)
    for k in range(2, 15):
        corner = 2 ** (k / 2)
        u = (frequency / corner) ** 2
        yield 0.05 / 13, corner, 1 / (1 + u)
        for floor in (0.01, 0.04, 0.16):
            yield 0.2 / 39, corner, floor + (1 - floor) / (1 + u)
        if corner >= 4:
            for damping in (2, 0.8, 0.3):
                yield 0.05 / 33, corner, 1 / ((1 - u) ** 2 + damping**2 * u)


def fit_spectra(x):
    """Return the standard error, degrees of freedom, corner and skewness of centred cells."""
    powers = dct(x, norm="ortho")[1:65] ** 2 / x.size
    count = powers.size
    for j in range(8, count):
        powers[j] = min(powers[j], 12 * powers[:j].mean())
    priors, corners, spectra = map(np.array, zip(*candidate_spectra(x.size), strict=True))
    variances = (powers / spectra).mean(axis=1)
    scores = np.log(priors) - 0.5 * np.log(spectra * variances[:, None]).sum(axis=1)
    weights = np.exp(scores - scores.max())
    precision = np.average(1 / variances, weights=weights)
    doubt = np.log(np.average(1 / variances**2, weights=weights) / precision**2)
    error = precision**-0.5
    width = max(x.size // 64, 1)
    windows = np.convolve(x, np.ones(width) / width, "valid")
    spread = np.sqrt(np.mean(windows**2))
    return (
        error,
        min(max(1 / (1 / count + doubt / 2), 2), count),
        np.exp(np.average(np.log(corners), weights=weights)),
        np.mean(windows**3) / spread**3 * min(error / spread, 1),
    )


def truncation_point(x):
    """Return the cut, which is `x.size` for a drift, and the gain in variance."""
    cut = 0
    for k in range(1, min(5 * x.size // 8, x.size - 4) + 1):
        if x[k:].var() / (x.size - k) < x[cut:].var() / (x.size - cut):
            start = x[cut : cut + int(np.ceil((k - cut) / 4))]
            if np.mean(abs(start - x[k:].mean()) > x[k:].std()) > 0.5:
                cut = k
    gain = x.var() / x[cut:].var()
    head, q = x[:cut] - x[cut:].mean(), cut // 4
    if q and cut < x.size / 2 and abs(head[2 * q : 3 * q].mean()) < 0.6 * abs(head[:q].mean()):
        cut = min(3 * cut // 2, x.size // 2)
    width = (x.size - cut) // 8
    if width:
        blocks = x[-8 * width :].reshape(8, width).mean(axis=1)
        if np.corrcoef(blocks, np.arange(8))[0, 1] ** 2 > 0.9:
            cut = x.size
    return cut, gain
