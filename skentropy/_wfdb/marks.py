"""Annotation files in the MIT format, after annot(5) of the WFDB Applications Guide.

A file is a row of 16-bit words, each a 6-bit code and a 10-bit value. Most words are marks: the
code is the label, and the value the ticks since the mark before. Five codes do other jobs. SKIP
adds the 32-bit number that follows it to the time. NUM, SUB, CHN and AUX say more about the mark
before them, AUX in as many bytes of text as its value. A word of zeros ends the file.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# WFDB's other labels mark noise, changes of rhythm, waves and comments.
BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ?!")

_N_LABELS, _NOTE, _SKIP, _CHN, _AUX = 50, 22, 59, 62, 63
_LABELS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(_N_LABELS)  # by code

_RESOLUTION = re.compile(r"## time resolution: *((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)")
_DEFINITION = re.compile(r"(\d+) (\S+)")


class Marks(NamedTuple):
    ticks: NDArray[np.int64]  # since the start of the record
    labels: NDArray[np.str_]
    is_beat: NDArray[np.bool_]
    leads: NDArray[np.int64]
    notes: dict[int, str]  # by the position of their mark
    rate: float | None  # ticks per second, if the file itself states it


def read_marks(path: Path) -> Marks:
    content = path.read_bytes()
    words = np.frombuffer(content, "<u2", len(content) // 2)
    starts = _starts_of_fields(words)
    if len(content) % 2 or not len(starts) or starts[-1] != len(words) - 1 or words[-1]:
        raise ValueError("it is truncated, or holds no WFDB annotations")
    fields = words[starts]
    codes, values = fields >> 10, (fields & 1023).astype(np.int64)
    is_mark = codes < _SKIP
    if (codes[is_mark] >= _N_LABELS).any():
        raise ValueError("it is damaged, or holds no WFDB annotations")

    steps = np.where(is_mark, values, 0)
    skips = np.flatnonzero(codes == _SKIP)
    high, low = words[starts[skips] + 1], words[starts[skips] + 2]
    steps[skips] = high.view("<i2").astype(np.int64) * 65536 + low
    ticks = steps.cumsum()

    # Comments at time 0 are about the file, and code 0 only fills space.
    is_preface = (codes == _NOTE) & (ticks == 0)
    is_kept = is_mark & (codes != 0) & ~is_preface
    kept = np.flatnonzero(is_kept)
    marks = np.flatnonzero(is_mark)

    def owners(code: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The fields with this code, and the mark that each is about."""
        found = np.flatnonzero(codes[marks[0] :] == code) + marks[0]
        return found, marks[marks.searchsorted(found) - 1]

    found, about = owners(_AUX)
    texts = [
        content[start : start + length].partition(b"\0")[0].decode("latin-1")
        for start, length in zip(
            (2 * starts[found] + 2).tolist(), (values[found] & 255).tolist(), strict=True
        )
    ]
    preface = [texts[i] for i in np.flatnonzero(is_preface[about])]
    places = zip(kept.searchsorted(about).tolist(), texts, is_kept[about].tolist(), strict=True)
    notes = {position: text for position, text, counts in places if counts and text}

    found, about = owners(_CHN)  # a lead holds until the next one is stated
    spans = np.diff(kept.searchsorted(about), prepend=0, append=len(kept))
    leads = np.repeat(np.append(0, values[found] & 255), spans)

    labels, codes = _label_of_each_code(preface), codes[kept].astype(np.intp)
    is_beat = np.isin(labels, BEAT_LABELS)
    return Marks(ticks[kept], labels[codes], is_beat[codes], leads, notes, _stated_rate(preface))


def _starts_of_fields(words: NDArray[np.uint16]) -> NDArray[np.intp]:
    """The positions of all words but the numbers after SKIP and the text after AUX.

    Those may look like SKIP or AUX themselves, so only a walk from the start can tell. It visits
    just the words that look so, which are few.
    """
    codes = words >> 10
    suspects = np.flatnonzero((codes == _SKIP) | (codes == _AUX))
    sizes = np.where(codes[suspects] == _SKIP, 2, ((words[suspects] & 255) + 1) // 2)
    is_start = np.ones(len(words), bool)
    end = 0
    for position, size in zip(suspects.tolist(), sizes.tolist(), strict=True):
        if position >= end:
            end = position + 1 + size
            is_start[position + 1 : end] = False
    return np.flatnonzero(is_start)


def _stated_rate(preface: list[str]) -> float | None:
    stated = (float(match[1]) for match in map(_RESOLUTION.match, preface) if match)
    return next(stated, None) or None


def _label_of_each_code(preface: list[str]) -> NDArray[np.str_]:
    labels, is_defining = list(_LABELS), False
    for note in preface:
        if note.startswith("## "):
            is_defining = note == "## annotation type definitions"
        elif is_defining and (match := _DEFINITION.match(note)) and int(match[1]) < _N_LABELS:
            labels[int(match[1])] = match[2]
    return np.array(labels)
