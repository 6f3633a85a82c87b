"""What the robust SD and the correction for a step cost, as multiples of the plain time."""

from functools import partial

import numpy as np
from common import ar1, row

import skentropy as se

MEASURES = {
    "SampEn": se.sample_entropy,
    "r_MAX": se.escaping_vector_r_max,
    "multiscale SampEn": partial(se.multiscale_entropy, scales=5),
    "surface": lambda X, **options: [se.entropy_surface(x, [1, 2, 3], **options) for x in X[:10]],
}
SIZES = 60, 300, 5000
N_SAMPLES = 30_000


def main(bench):
    noise = ar1(N_SAMPLES)
    noise /= noise.std()
    signals = {
        "continuous": noise,
        "step of 0.2 SD": np.rint(5 * noise) / 5,
        "counts in volts, 200 to an SD": np.rint(200 * noise) * 3.3 / 4096,
    }
    if bench.data:
        signals["real RR in whole ms"] = np.rint(1000 * bench.day[:N_SAMPLES])
    cases = {
        f"{name}, windows of {size:,}": (measure, bench.size(size))
        for name, measure in MEASURES.items()
        for size in SIZES
    }
    robust = {name: case for name, case in cases.items() if name.startswith("SampEn")}
    for option, value, wanted in ("r_scale", "robust", robust), ("resolution", "auto", cases):
        for name, (measure, size) in bench.table(wanted, f'`{option}="{value}"`', *signals):
            batches = (x.reshape(-1, size)[: 2 if bench.smoke else None] for x in signals.values())
            row(name, *(f"{cost(bench, measure, X, {option: value}):.2f}×" for X in batches))


def cost(bench, measure, X, options):
    runners = {"plain": partial(measure, X), "changed": partial(measure, X, **options)}
    for run in runners.values():
        run()  # compiles
    plain, changed = bench.race(runners, 0.05)[1].values()
    return changed / plain
