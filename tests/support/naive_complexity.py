"""Slow, obvious references for the measures of complexity that are no entropy of templates."""

import math
from itertools import pairwise

import naive
import numpy as np
from naive_ordinal import pieces


def dfa(x, sizes, order, q):
    fluctuations = []
    for n in sizes:
        rms, time = [], np.arange(n)
        for piece in pieces(x):
            profile = np.cumsum(piece - piece.mean())
            for start in range(0, len(piece) - n + 1, n):
                box = profile[start : start + n]
                rms.append(np.std(box - np.polyval(np.polyfit(time, box, order), time)))
        fluctuations.append(
            np.mean(np.power(rms, q)) ** (1 / q) if q else np.exp(np.log(rms).mean())
        )
    return np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0]


def lempel_ziv(x):
    """The number of phrases. Each grows for as long as the text before its last letter has it."""
    median = np.nanmedian(x)
    text = "".join(" " if np.isnan(value) else "01"[int(value > median)] for value in x)
    n_phrases = start = 0
    for end, letter in enumerate(text, 1):
        if letter == " ":
            start = end
        elif text[start:end] not in text[: end - 1] or text[end : end + 1] in ("", " "):
            n_phrases, start = n_phrases + 1, end
    return n_phrases


def higuchi(x, k_max=10):
    lengths = []
    for k in range(1, k_max + 1):
        curves = [
            [abs(b - a) for piece in pieces(x) for a, b in pairwise(piece[start::k])]
            for start in range(k)
        ]
        lengths.append(
            np.mean([sum(steps) * (len(x) - 1) / (len(steps) * k) / k for steps in curves])
        )
    return -np.polyfit(np.log(range(1, k_max + 1)), np.log(lengths), 1)[0]


def katz(x):
    steps, present = [abs(b - a) for a, b in naive.templates(x, 2)], x[~np.isnan(x)]
    return math.log(len(steps)) / math.log(max(abs(present - present[0])) / np.mean(steps))


def petrosian(x):
    turns = [(b < a) != (c < b) for a, b, c in naive.templates(x, 3)]
    n = len(turns) + 2
    return math.log(n) / (math.log(n) + math.log(n / (n + 0.4 * sum(turns))))


def svd_entropy(x, m=3, tau=1):
    templates = naive.templates(x, m, tau)
    values = np.sqrt(np.linalg.eigvalsh(templates.T @ templates))
    return -sum(share * math.log(share) for share in values / sum(values)) / math.log(m)


def hjorth(x):
    slope = np.std([b - a for a, b in naive.templates(x, 2)])
    curvature = np.std([a - 2 * b + c for a, b, c in naive.templates(x, 3)])
    mobility = slope / naive.sd(x)
    return mobility, curvature / slope / mobility
