"""Overlapping windows beside an earlier commit, their memory, and what a live stream costs."""

import tracemalloc
from functools import partial
from itertools import cycle

import numpy as np
from common import ar1, duration, row, times
from gains import TREE, Case, check_out, race, worker

import skentropy as se
from skentropy.preprocessing import BandPass, band_pass

RATE = 1000
SAMPEN, FUZZYEN = "se.SampEn(r_scale='train')", "se.FuzzyEntropy(r_scale='train')"
ABSOLUTE = "se.SampEn(r=0.2 * x.std(), r_scale='absolute')"
# Each gives a few of its values to compare, as all would take longer to send than to compute.
ROUTES = {
    "entropy_over_time": "se.entropy_over_time(x, {}, {}, {}).iloc[::50, -1]",
    "Windowed": "se.Windowed({}, {}, {}).fit_transform([x])",
    "extract_features": "se.extract_features([x], {}, window={}, step={}).iloc[::50, -1]",
}


def main(bench):
    gains(bench)
    memory(bench)
    pushes(bench)
    if bench.data:
        filters(bench)


def cases(bench):
    def case(x, measure, size, step, route="entropy_over_time"):
        x = x[: size + 500] if bench.smoke else x
        return Case(ROUTES[route].format(measure, size, step), x, None, (len(x) - size) // step + 1)

    found = {}
    signals = {"AR(1)": ar1(200_000)} | ({"real EMG": bench.emg} if bench.data else {})
    for name, x in signals.items():
        found |= {
            f"SampEn, 1,000 at 90 %, {name}": case(x, SAMPEN, 1000, 100),
            f"SampEn, 1,000 at every sample, {name}": case(x[:60_000], SAMPEN, 1000, 1),
            f"FuzzyEn, 1,000 at every sample, {name}": case(x[:6000], FUZZYEN, 1000, 1),
        }
    found[f"SampEn with an absolute r, 1,000 at 90 %, {name}"] = case(x, ABSOLUTE, 1000, 100)
    for size in (300, 4000):
        found[f"SampEn, {size:,} at 90 %, {name}"] = case(x, SAMPEN, size, size // 10)
    for route in ("Windowed", "extract_features"):
        found[f"SampEn, 1,000 at 90 %, {name}, `{route}`"] = case(x, SAMPEN, 1000, 100, route)
        found[f"SampEn, 1,000 at every sample, {name}, `{route}`"] = case(
            x[:60_000], SAMPEN, 1000, 1, route
        )
    return found


def gains(bench):
    earlier = check_out(bench, bench.commit)
    columns = "one tolerance; time for a window", earlier.name, "this version", "gain"
    with worker(earlier) as before, worker(TREE) as after:
        for name, case in bench.table(cases(bench), *columns):
            old, new = race(bench, case, [before, after])
            row(name, duration(old), duration(new), times(old / new))


def memory(bench):
    """All that NumPy and pandas hold at the peak. The kernels allocate through NumPy."""
    x, measure = ar1(bench.size(3600 * 2000)), se.SampEn(r_scale="train")
    routes = {
        "`entropy_over_time`": partial(se.entropy_over_time, transformer=measure, size="500ms"),
        "`extract_features`": lambda x, **more: se.extract_features(
            [x], measure, window="500ms", **more
        ),
    }
    runs = {
        f"{route}, step {step}": partial(run, step=step, sampling_rate=2000)
        for route, run in routes.items()
        for step in (100, 1)
    }
    for name, run in bench.table(runs, "an hour at 2 kHz", "input", "table", "peak beyond both"):
        run(x[:20_000])
        tracemalloc.start()
        table = run(x).memory_usage().sum()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(name, *(f"{size / 1e6:,.0f} MB" for size in (x.nbytes, table, peak - table)))


def pushes(bench):
    """A chunk of 50 samples completes a window of 250."""
    measures = {f"SampEn, {n} × 250": (se.SampEn(), n) for n in (1, 8)}
    measures |= {"FuzzyEn, 8 × 250": (se.FuzzyEntropy(), 8), "Hjorth, 1 × 250": (se.Hjorth(), 1)}
    columns = "`transform`", "`push`", "ratio", "with the filter", "ratio"
    band = BandPass(20, 450, RATE, causal=True)
    for name, (measure, n_channels) in bench.table(measures, "one window, live", *columns):
        raw = ar1(n_channels * 250).reshape(1, n_channels, 250)
        window = band.transform(raw)
        # Both meet five windows in turn, since a CPU learns the branches of one that is repeated.
        turns = [np.roll(window, shift, axis=2) for shift in range(0, 250, 50)]
        runners = {"transform": partial(on_next, measure.fit(window).transform, cycle(turns))}
        for label, given, step in [("push", window[0], None), ("filter", raw[0], band)]:
            stream = se.Stream(measure, 250, 50, preprocess=step)
            stream.push(given)
            runners[label] = partial(on_next, stream.push, cycle(np.split(given, 5, axis=1)))
        bare, *others = bench.race(runners)[1].values()
        row(name, duration(bare), *(c for s in others for c in (duration(s), f"{s / bare:.2f}×")))


def on_next(function, arguments):
    return function(next(arguments))


def filters(bench):
    """How far SampEn after the causal filter is from that after the zero-phase one."""
    hands = se.datasets.fetch_hand_movements(source=bench.data / "semg", verbose=False)
    columns = "windows", "RMS difference", "SD between windows"
    name = "SampEn(2, 0.2) after 20 to 450 Hz, causal and zero-phase"
    for _ in bench.table({name: None}, "real EMG, 250 ms", *columns):
        filtered = (band_pass(hands.recordings, 20, 450, causal=each) for each in (True, False))
        causal, both_ways = (
            se.sample_entropy(se.make_windows(each, size="250ms")[0]) for each in filtered
        )
        rms = np.sqrt(np.nanmean((causal - both_ways) ** 2))
        row(name, f"{causal.size:,}", f"{rms:.2f}", f"{np.nanstd(both_ways):.2f}")
