"""Other libraries, each as a function from a batch of signals to their entropies."""

import antropy
import EntropyHub
import neurokit2 as nk
import numpy as np
import plain_ncm
import polars as pl
import polars_ds
from common import SAME, Peer, each

# EntropyHub stores the whole matrix.
ENTROPYHUB_MAX_SIZE = 5000


def in_polars(expression, X):
    frame = pl.DataFrame({"row": np.repeat(range(len(X)), X.shape[1]), "x": X.ravel()})
    if len(X) == 1:
        return lambda: frame.select(expression).to_numpy()[:, 0]
    return lambda: frame.group_by("row", maintain_order=True).agg(expression).to_numpy()[:, 1]


def sample_entropy(X, m, r, tau):
    def hub(x):
        return EntropyHub.SampEn(x, m=m, tau=tau, r=r * x.std())[0][-1]

    def neurokit(x):
        return nk.entropy_sample(x, tau, m, r * x.std())[0]

    # With a delay, NeuroKit2 keeps templates that it cannot extend.
    peers = {"NeuroKit2": Peer(each(neurokit, X), SAME if tau == 1 else 50 / X.shape[1])}
    if X.shape[1] <= ENTROPYHUB_MAX_SIZE:
        peers["EntropyHub"] = Peer(each(hub, X))
    if tau == 1 and m > 1:
        peers["antropy"] = Peer(each(lambda x: antropy.sample_entropy(x, m, r * x.std()), X))
        # It has one more template of length m.
        expression = polars_ds.query_sample_entropy("x", r, m, parallel=False)
        peers["polars-ds"] = Peer(in_polars(expression, X), 30 / X.shape[1])
    return peers


def approximate_entropy(X, m, r):
    expression = polars_ds.query_approx_entropy("x", m, r, parallel=False)
    return {
        "antropy": Peer(each(lambda x: antropy.app_entropy(x, m, r * x.std()), X)),
        "NeuroKit2": Peer(each(lambda x: nk.entropy_approximate(x, 1, m, r * x.std())[0], X)),
        "EntropyHub": Peer(each(lambda x: EntropyHub.ApEn(x, m, r=r * x.std())[0][-1], X)),
        "polars-ds": Peer(in_polars(expression, X), 0.01),  # its SD has ddof 1
    }


def maximum_apen(X, m, radii):
    def neurokit(x):
        options = {"r_range": radii * x.std(), "delay": 1, "dimension": m}
        return nk.complexity_tolerance(x, "maxApEn", **options)[1]["Scores"].max()

    return {"NeuroKit2": Peer(each(neurokit, X))}


def r_max(X, m, radii):
    """No library has it, so the papers' algorithm stands in."""

    def plain(x):
        counts, n_shorter = plain_ncm.pair_counts(x, m + 1, radii * x.std()), len(x) - m + 1
        return radii[np.argmax(counts[m - 1] * (n_shorter - 1) - counts[m] * n_shorter)]

    return {"plain NCM": Peer(each(plain, X))}


def fuzzy_entropy(X, m, r):
    """NeuroKit2 has only n = 1, so EntropyHub checks the value."""
    return {
        "NeuroKit2": Peer(each(lambda x: nk.entropy_fuzzy(x, 1, m, r * x.std())[0], X), None),
        "EntropyHub": Peer(each(lambda x: EntropyHub.FuzzEn(x / x.std(), m, r=(r, 2))[0][-1], X)),
    }
