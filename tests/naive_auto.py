"""Plain, slow twins of the kernels behind "auto" and the warm-up."""

import numpy as np
from scipy import special
from scipy.fft import dct


def fractional_spectrum(hurst, size, runs):
    """Return the spectrum of fractional noise at each cosine, over the variance of its mean."""
    own = np.arange(1, size) // runs
    angle = np.pi * np.maximum(own, 1) * runs / size
    aliases = sum(special.zeta(2 * hurst + 1, a / (2 * np.pi)) for a in (angle, 2 * np.pi - angle))
    constant = 2 * np.sin(np.pi * hurst) * special.gamma(2 * hurst + 1)
    spectrum = constant * (1 - np.cos(angle)) * aliases / (2 * np.pi) ** (2 * hurst + 1)
    return np.where(own, spectrum / (size / runs) ** (2 * hurst - 1), 1)


def candidate_spectra(size, runs):
    """Yield (prior weight, corner, Hurst exponent, spectrum) as docs/evidence/auto.md has them."""
    j = np.arange(1, size)
    frequency = 2 * size / np.pi * np.sin(np.pi * j / (2 * size))

    def family(weight, likeliest, lowest, shape):
        corners = [2 ** (k / 2) for k in range(2, 19) if 2 ** (k / 2) >= lowest]
        shares = [1 / (c / likeliest + likeliest / c) for c in corners]
        for c, share in zip(corners, shares, strict=True):
            yield weight * share / sum(shares), min(c, 128), 0, shape((frequency / c) ** 2)

    yield 0.12, 128, 0, np.ones(j.size)
    for r in (-0.3, -0.25, -0.2, -0.15, -0.1, -0.05, 0.05, 0.1, 0.15, 0.2, 0.25):
        yield 0.15 / 11, 128, 0, (1 + 2 * r * np.cos(np.pi * j / size)) / (1 + 2 * r)
    yield from family(0.1, 20, 2, lambda u: 1 / (1 + u))
    for f in (0.01, 0.02, 0.04, 0.08, 0.16):
        yield from family(0.085 / 5, 6, 2, lambda u, f=f: f + (1 - f) / (1 + u))
    for d in (0.8, 0.3):
        yield from family(0.53 / 2, 20, 4, lambda u, d=d: 1 / ((1 - u) ** 2 + d * d * u))
    for hurst in np.arange(60, 100, 5) / 100:
        yield 0.015 / 8, 16, hurst, fractional_spectrum(hurst, size, runs)
        law = fractional_spectrum(hurst, size, 1)
        for c in (32, 96):
            yield 0.004 / 16, c, 0, law / law[0] * (frequency**-2 + c**-2) ** (0.5 - hurst)


def cosine_powers(x):
    return dct(x, norm="ortho")[1:] ** 2 / x.size


def fine_cells(y):
    """Return the centred means of a run over the cells that show its spectrum."""
    count = y.size if y.size <= 256 else min(2 ** int(np.log2(y.size)), 2048)
    return np.repeat(y - y.mean(), count // np.gcd(count, y.size)).reshape(count, -1).mean(axis=1)


def fit_powers(powers, runs=1):
    """Return the error, degrees, corner, weights of low corners and power laws, and exponent."""
    powers = np.array(powers)
    singles = min(powers.size, 64)
    for j in range(8, singles):
        powers[j] = min(powers[j], 12 * powers[:j].mean())
    bands = [slice(j, j + 1) for j in range(singles)]
    bands += [slice(j, 2 * j) for j in (64, 128, 256, 512, 1024) if j < powers.size]
    counts = np.array([min(powers[band].size, 256) for band in bands])
    means = np.array([powers[band].mean() for band in bands])
    # The likelihood of a band whose level is free, with a flat prior on its logarithm
    free = special.gammaln(counts / 2) - counts / 2 * np.log(counts * means) - np.log(3)
    rows = []
    for prior, corner, hurst, spectrum in candidate_spectra(powers.size + 1, runs):
        levels = np.array([spectrum[band].mean() for band in bands])
        for cut in range(singles, len(bands) + 1):
            count = counts[:cut].sum()
            total = (counts * means / levels)[:cut].sum()
            score = special.gammaln(count / 2) - count / 2 * np.log(total) + free[cut:].sum()
            score += np.log(prior) - (counts * np.log(levels))[:cut].sum() / 2
            rows.append((score, total / count, count, corner, hurst))
    scores, variances, used, corners, hurst = np.transpose(rows)
    weights = special.softmax(scores)
    precision = weights @ (1 / variances)
    doubt = np.log(weights @ (np.exp(2 / used) / variances**2) / precision**2)
    return (
        max(1 / precision, powers[0] / 8) ** 0.5,
        max(2 / doubt, min(2, singles)),
        np.exp(weights @ np.log(corners)),
        weights @ (corners < 5),
        weights @ (hurst > 0),
        weights @ hurst,
    )


def shape(runs, error, steps):
    """Return the skewness and the tail, from the centred cells of one run or several."""
    x = np.concatenate(runs)
    widths = [min(max(x.size // 64, 1), run.size) for run in runs]
    windows = np.concatenate(
        [np.convolve(run, np.ones(w) / w, "valid") for run, w in zip(runs, widths, strict=True)]
    )
    spread = np.sqrt(np.mean(windows**2))
    skewness = np.mean(windows**3) / spread**3 * min(error / spread, 1)

    y = np.sort(x if skewness > 0 else -x)[::-1]
    near, median, far = (y[k * x.size // 4] for k in (1, 2, 3))
    if median - far <= 1e-9:
        return skewness, 0
    reach = (y[: max(x.size // 16, 1)].mean() - median) / (near - far)
    products = np.concatenate([run[1:] * run[:-1] for run in runs])
    correlation, h = products.mean() / np.mean(x**2), x.size / steps
    fade = np.interp(abs(skewness), [0.12, 0.18], [0, 1])
    return skewness, fade * reach / (5 + h + 40 * max(correlation - h / 5, 0))


def fit(x, steps):
    """Return every field of the fit to the centred cells that show the spectrum."""
    spectrum = fit_powers(cosine_powers(x))
    cells = x.reshape(min(x.size, 256), -1).mean(axis=1)
    return *spectrum, *shape([cells], spectrum[0], steps)


def joint_fit(runs):
    """Return the same for raw runs, where 256 times each share of the values divides its length."""
    runs = sorted(runs, key=len, reverse=True)
    n, mean = sum(map(len, runs)), np.concatenate(runs).mean()
    found = []  # frequency, power
    for k, run in enumerate(runs):
        share = run.size / n
        powers = share * cosine_powers(fine_cells(run))
        found += [(j / share, power) for j, power in enumerate(powers, 1)]
        if k:
            longer = np.concatenate(runs[:k])
            gap = run.mean() - longer.mean()
            found.append((0.5 / share, gap**2 / (1 / run.size + 1 / longer.size) / n))
    frequencies, powers = np.transpose(sorted(found))
    count = fine_cells(np.ones(len(found) + 1)).size - 1
    powers = [powers[frequencies == f].mean() for f in frequencies[:count]]
    spectrum = fit_powers(powers, round(n * n / sum(run.size**2 for run in runs)))
    cells = [run.reshape(256 * run.size // n, -1).mean(axis=1) - mean for run in runs]
    return *spectrum, *shape(cells, spectrum[0], n)


def arms(error, degrees, skewness, tail, level):
    """Return the lower arm and the upper."""
    t = special.stdtrit(degrees, 0.5 + level / 2)
    g = min(abs(skewness) * max(1, 2 * tail) ** 2, 0.35)
    short, long = t * error / (1 + t * g / 4), t * error * (1 + t * g / 4 + 2.6 * t * g * g)
    return (short, long) if skewness > 0 else (long, short)


def changes(x):
    """Return the number of changes, the place of the last, and whether the run has halted."""
    places = np.flatnonzero(abs(np.diff(x)) > 1e-9) + 1
    last = places.max(initial=0)
    lively = places.size >= max(8, 0.9 * last) and abs(x[last] - x[last - 1]) > 1e-5
    return places.size, last, lively and x.size - last >= max(8, x.size // 16)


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


def without_cycles(x):
    """Subtract a sine for each peak that stands 30 times above the frequencies 3 to 6 away."""
    x, k = x.copy(), np.arange(x.size)
    taper = np.sin(np.pi * k / x.size) ** 2
    sizes = abs(np.fft.rfft(x * taper))
    padded = np.pad(sizes**2, 6, "reflect")
    for j in range(3, sizes.size - 1):
        before, peak, after = sizes[j - 1 : j + 2]
        around = np.r_[padded[j : j + 4], padded[j + 9 : j + 13]].mean()
        if before < peak >= after and peak**2 > 30 * around:
            turns = j + 2 * (after - before) / (before + 2 * peak + after)
            for wave in (f(2 * np.pi * turns * k / x.size) for f in (np.cos, np.sin)):
                x -= 0.98 * wave * np.sum(taper * wave * x) / np.sum(taper * wave**2)
    return x


def fitted_cut(cells, mser):
    """Return the cut from decays and a step, by least squares on the whitened cells."""
    size, start = cells.size, 0
    late = cells[size // 2 :]
    for k in np.flatnonzero(abs(cells[: size // 2] - late.mean()) > 8 * late.std()):
        start = k + 1 if k <= 2 * start + 1 else start
    x, k = cells[start:], np.arange(size - start)
    shapes = [(0.03, np.exp(-k / (size * 2 ** (j / 2)))) for j in range(-14, -4)]
    if start < mser <= size // 2:
        shapes.append((0.0003, 1.0 * (k < mser - start)))
    cuts = np.arange(size // 2 - start + 1)
    scores, losses, warm = [], [], []
    for rho in (0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 0.96):
        whiten = np.eye(x.size) - rho * np.eye(x.size, k=-1)
        whiten[0, 0] = np.sqrt(1 - rho**2)
        for prior, curve in [(0.7, None), *shapes]:
            design = whiten @ np.transpose([k * 0 + 1.0] + [curve] * (curve is not None))
            found, (rest,), *_ = np.linalg.lstsq(design, whiten @ x, rcond=None)
            noise = rest / x.size
            score = np.log(prior * whiten[0, 0] / np.linalg.norm(design[:, 0]))
            loss = [noise / (1 - rho) ** 2 / (x.size - cuts), 0 * cuts]
            if curve is not None:
                doubt = noise * np.linalg.inv(design.T @ design)[1, 1]
                usual = 9 * noise / (1 - rho**2)
                score -= np.log1p(usual / doubt) / 2 + np.log1p(found[1] ** 2 / usual)
                loss[1] = (found[1] ** 2 + doubt) * np.square([curve[c:].mean() for c in cuts])
            scores.append(score - (x.size - 1) / 2 * np.log(rest))
            losses.append(loss)
            warm.append(curve is not None)
    weights = special.softmax(scores)
    variance, bias = np.einsum("m,mkc->kc", weights, losses)
    if weights @ warm <= 0.5:
        return start
    return size if bias[-1] > 0.64 * variance[-1] else start + np.argmin(3 * bias + variance)
