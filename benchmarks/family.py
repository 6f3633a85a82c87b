"""Each further measure beside the fastest peer that has it, on simulated AR(1) noise."""

from functools import partial

import antropy
import EntropyHub as hub
import neurokit2 as nk
import numpy as np
import ordpy
import scipy.signal
from common import OURS, SAME, Peer, ar1, check, duration, each, row, screen, times
from MFDFA import MFDFA
from pyentrp import entropy as pyentrp
from pyunicorn.timeseries import RecurrencePlot

import skentropy as se

PEER_SECONDS = 0.5
BOXES = np.arange(4, 13), np.arange(13, 65)
LOG_SIZES, MOMENTS = [10, 20, 25, 50, 100], np.array([-4.0, -2, 2, 4])  # the sizes divide each N
EEG_RATE, EEG_BANDS = 100, [(0.5, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def rows(function, tolerance=SAME):
    """A peer that takes one signal at a time. With no tolerance, its value is not ours."""
    return lambda X: Peer(each(function, X), tolerance)


def whole(function, tolerance=SAME):
    """A peer that takes a batch."""
    return lambda X: Peer(lambda: function(X[0] if len(X) == 1 else X), tolerance)


def standardised(x):
    return (x - x.mean(axis=-1, keepdims=True)) / x.std(axis=-1, keepdims=True)


def pyunicorn_plot(x):
    options = {"metric": "supremum", "threshold": 0.2 * x.std(), "silence_level": 2}
    return RecurrencePlot(x, dim=2, tau=1, **options)


def pyunicorn_lines(x):
    plot = pyunicorn_plot(x)
    return plot.laminarity(), plot.trapping_time(), plot.diag_entropy(), plot.max_diaglength()


def pyunicorn_diagonals(x):
    plot = pyunicorn_plot(x)
    plot.recurrence_rate()  # not compared, as it counts the main diagonal
    return plot.determinism(), plot.average_diaglength()


def neurokit_dfa(x):
    return [nk.fractal_dfa(x, scale=boxes, overlap=False)[0] for boxes in BOXES]


def mfdfa_exponents(x):
    sizes, fluctuations = MFDFA(x, np.array(LOG_SIZES), order=2, q=MOMENTS)
    return np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0]


def antropy_crossings(X):
    return [antropy.num_zerocross(Y) for Y in (X, np.diff(X))]


def scipy_band_power(X):
    hertz, density = scipy.signal.welch(X, EEG_RATE, nperseg=min(400, X.shape[-1]), nfft=400)
    inside = [(low <= hertz) & (hertz <= high) for low, high in EEG_BANDS]
    return np.stack([np.trapezoid(density[..., each], hertz[each]) for each in inside], axis=-1)


def membership(name, theirs, r):
    peer = rows(lambda x: hub.FuzzEn(standardised(x), 2, r=r, Fx=theirs)[0][-1])
    return partial(se.fuzzy_entropy, membership=name), {"EntropyHub": peer}


def multivariate(kind, function, r):
    peer = rows(lambda X: function(standardised(X).T, m=np.full(len(X), 2), r=r)[0])
    return partial(se.multivariate_sample_entropy, kind=kind), {"EntropyHub": peer}


OF_ONE_SIGNAL = {
    "distribution entropy": (
        se.distribution_entropy,
        {
            "EntropyHub": rows(lambda x: hub.DistEn(x, Bins=512)[0]),
            "NeuroKit2": rows(lambda x: nk.entropy_distribution(x, 1, 2, 512)[0]),
        },
    ),
    "range entropy": (
        se.range_entropy,
        {
            "EntropyHub": rows(lambda x: hub.RangEn(x)[0]),
            "NeuroKit2": rows(lambda x: nk.entropy_range(x, 2, 1, 0.2)[0], None),
        },
    ),
    "recurrence measures": (
        lambda x: se.recurrence(x)[1:],
        {
            "pyunicorn": rows(pyunicorn_diagonals, 1e-3),  # it rounds the samples to float32
            "NeuroKit2": rows(lambda x: nk.complexity_rqa(x, 2, 1, 0.2 * x.std())[0], None),
        },
    ),
    "recurrence lines": (se.recurrence_lines, {"pyunicorn": rows(pyunicorn_lines, 1e-3)}),
    "FuzzyEn, Gaussian": membership("gaussian", "gaussian", 0.2),
    "FuzzyEn, triangular": membership("triangular", "triangular", 0.2),
    "FuzzyEn, trapezoidal": membership("trapezoidal", "trapezoidal1", 0.2),
    "FuzzyEn, bell": membership("bell", "bell", (0.2, 2)),
}
OF_TWO_CHANNELS = {
    "multivariate SampEn, two channels": multivariate("sample", hub.MvSampEn, 0.2),
    "multivariate FuzzyEn, two channels": multivariate("fuzzy", hub.MvFuzzEn, (0.2, 2)),
    "cross-FuzzyEn": (
        lambda X: se.cross_sample_entropy(*X, kind="fuzzy"),
        {"EntropyHub": rows(lambda X: hub.XFuzzEn(*standardised(X), m=2, r=(0.2, 2))[0][-1])},
    ),
}
IN_LINEAR_TIME = {
    "permutation entropy": (
        se.permutation_entropy,
        {
            "antropy": whole(lambda X: antropy.perm_entropy(X, 3, normalize=True)),
            "ordpy": rows(ordpy.permutation_entropy),
            "pyEntropy": rows(lambda x: pyentrp.permutation_entropy(x, 3, 1, True)),
            "NeuroKit2": rows(lambda x: nk.entropy_permutation(x)[0]),
        },
    ),
    "weighted permutation entropy": (
        partial(se.permutation_entropy, weights="variance"),
        {
            "ordpy": rows(ordpy.weighted_permutation_entropy),
            "pyEntropy": rows(lambda x: pyentrp.weighted_permutation_entropy(x, 3, 1, True)),
            "NeuroKit2": rows(lambda x: nk.entropy_permutation(x, weighted=True)[0]),
        },
    ),
    "amplitude-aware permutation entropy": (
        partial(se.permutation_entropy, weights="amplitude"),
        {"EntropyHub": rows(lambda x: hub.PermEn(x, 3, Logx=6, Typex="ampaware")[0][-1])},
    ),
    "dispersion entropy": (
        se.dispersion_entropy,
        {
            "EntropyHub": rows(lambda x: hub.DispEn(x, 2, c=6, Norm=True)[0]),
            "NeuroKit2": rows(lambda x: nk.entropy_dispersion(x, 1, 2, 6)[0], None),
        },
    ),
    "bubble entropy": (
        se.bubble_entropy,
        {
            "EntropyHub": rows(lambda x: hub.BubbEn(x, 10)[0][-1]),
            "NeuroKit2": rows(lambda x: nk.entropy_bubble(x, 1, 10)[0], None),
        },
    ),
    "spectral entropy": (
        se.spectral_entropy,
        {
            "antropy": whole(lambda X: antropy.spectral_entropy(X, 1, normalize=True)),
            "EntropyHub": rows(lambda x: hub.SpecEn(x)[0], None),
        },
    ),
    "DFA": (se.dfa, {"NeuroKit2": rows(neurokit_dfa)}),
    "DFA, beside one slope on antropy's own boxes": (
        se.dfa,
        {"antropy": rows(antropy.detrended_fluctuation, None)},
    ),
}
LEMPEL_ZIV = {
    "Lempel-Ziv": (
        se.lempel_ziv,
        {"antropy": rows(lambda x: antropy.lziv_complexity(x > np.median(x), normalize=True))},
    ),
}
ON_WINDOWS = LEMPEL_ZIV | {
    "Higuchi's dimension": (se.fractal_dimension, {"antropy": rows(antropy.higuchi_fd)}),
    "Katz's dimension": (
        partial(se.fractal_dimension, method="katz"),
        {"antropy": whole(antropy.katz_fd)},
    ),
    "Petrosian's dimension": (
        partial(se.fractal_dimension, method="petrosian"),
        {"antropy": whole(antropy.petrosian_fd)},
    ),
    "SVD entropy": (
        se.svd_entropy,
        {"antropy": rows(partial(antropy.svd_entropy, normalize=True))},
    ),
    "Hjorth's parameters": (se.hjorth, {"antropy": whole(antropy.hjorth_params)}),
    "crossings": (
        se.crossings,
        {"antropy": whole(antropy_crossings)},
    ),
    "multifractal DFA": (
        partial(se.dfa, boxes=(10, 100), sizes=LOG_SIZES, order=2, q=MOMENTS),
        {"MFDFA": rows(mfdfa_exponents)},
    ),
    "EEG band power": (
        partial(se.band_power, bands="eeg", sampling_rate=EEG_RATE),
        {"SciPy": whole(scipy_band_power)},
    ),
}
ON_INTERVALS = {
    "Poincaré and pNN50, beside the time-domain indices": (
        se.poincare,
        {"NeuroKit2": rows(lambda rr: nk.hrv_time({"RRI": rr}), None)},
    ),
    "HRV band power": (
        partial(se.band_power, bands="hrv", intervals=True),
        {"NeuroKit2": rows(lambda rr: nk.hrv_frequency({"RRI": rr}, interpolation_rate=4), None)},
    ),
}


def race(bench, ours, makers, X, small):
    """Cells for our time and the fastest peer's, for one signal, and their ratio.

    Peers are screened on `small`. One that is too slow for a long signal gets only its start,
    and its time is scaled up in proportion.
    """

    def our_run(X):
        return partial(ours, X[0] if len(X) == 1 else X)

    fastest = screen(our_run(small), {name: make(small) for name, make in makers.items()}, 2)
    size, per_sample = X.shape[-1], min(fastest.values()) / small.size
    if size > 100_000 and per_sample * size > PEER_SECONDS:
        size = int(PEER_SECONDS / 2 / per_sample)
    peers = {name: makers[name](X[..., :size]) for name in fastest}
    our_run(X)()  # at this size it may compile another kernel
    values, best = bench.race({OURS: our_run(X)} | {n: peer.run for n, peer in peers.items()}, 0.1)
    check(our_run(X[..., :size])(), values, peers)
    name = min(peers, key=best.get)
    mine, theirs = best[OURS] / len(X), best[name] / len(X) * X.shape[-1] / size
    about = "" if size == X.shape[-1] else "about "
    return duration(mine), f"{name}, {about}{duration(theirs)}", about + times(theirs / mine)


def main(bench):
    cases = {name: (*case, ar1(3000)[None]) for name, case in OF_ONE_SIGNAL.items()}
    cases |= {name: (*case, ar1(6000).reshape(1, 2, -1)) for name, case in OF_TWO_CHANNELS.items()}
    for name, (ours, makers, X) in bench.table(cases, "N = 3,000", OURS, "fastest peer", "lead"):
        X = X[..., : 500 if bench.smoke else None]
        row(name, *race(bench, ours, makers, X, X[..., :600]))

    n_windows = 10 if bench.smoke else 200
    windows, longer = (ar1(size * n_windows).reshape(-1, size) for size in (300, 1000))
    long, beats = ar1(bench.size(1_000_000))[None], 800 + 15 * windows[:10]
    simplest = {
        "Petrosian's dimension": ON_WINDOWS["Petrosian's dimension"],
        # antropy counts exact zeros and ties in another way, and recorded signals have them.
        "crossings": (se.crossings, {"antropy": whole(antropy_crossings, None)}),
    }
    emg = [bench.emg[: 150 * size].reshape(-1, size) for size in (300, 1000) if bench.data]
    for title, cases, X, small in [
        *((f"real EMG, windows of {X.shape[1]:,}, each", simplest, X, X[:10]) for X in emg),
        ("200 windows of 300, each", IN_LINEAR_TIME | ON_WINDOWS, windows, windows[:10]),
        ("200 windows of 1,000, each", ON_WINDOWS, longer, longer[:10]),
        ("10 windows of 300 intervals, each", ON_INTERVALS, beats, beats[:2]),
        ("N = 100,000", LEMPEL_ZIV, long[:, :100_000], long[:, :5000]),
        ("N = 1,000,000", IN_LINEAR_TIME, long, long[:, :5000]),
    ]:
        for name, (ours, makers) in bench.table(cases, title, OURS, "fastest peer", "lead"):
            row(name, *race(bench, ours, makers, X, small))
