"""`skentropy surface`: one recording's surface as a picture."""

import sys
from argparse import Namespace

from .._batch.notices import Findings, gathering, word
from .._extras import require
from .._files import replacing
from ..io import read_recording
from ..measures.surface import entropy_surface
from ..plot import plot_surface
from ._arguments import READING_OPTIONS
from ._features import summarise
from ._messages import tell
from ._output import check_destination
from ._signals import signals_of


def draw_surface(options: Namespace) -> int:
    figure = require("matplotlib.figure", "plot").Figure(figsize=(7, 5))
    check_destination(options.output, [options.path])
    if options.output.suffix.lower()[1:] not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"the output must be an image such as .png; got {options.output}.")
    reading = {name: getattr(options, name) for name in READING_OPTIONS}
    recording = read_recording(options.path, **reading)
    if len(recording.channels) > 1:
        raise ValueError(
            f"{options.path} has the channels {', '.join(recording.channels)}. Choose one with "
            "--channel."
        )
    (signal,) = signals_of(recording, rr=False, cleaning=options.clean_rr)
    tell(f"{options.path}: {summarise(recording, [signal])}")
    findings: Findings = {}
    with gathering(findings, 1):
        surface = entropy_surface(
            signal.samples,
            options.m,
            options.r,
            tau=options.tau,
            self_matches=options.self_matches,
            nan_policy="omit",
            n_jobs=options.jobs,
            verbose=sys.stderr.isatty(),
        )
    for _, message in word(findings, 1, "signal"):
        tell(f"warning: {message}")
    axes = figure.add_subplot(projection="3d" if options.kind == "3d" else None)
    plot_surface(surface, kind=options.kind, ax=axes)
    axes.set_title(f"{options.path.name}: {signal.name}", parse_math=False)
    with replacing(options.output) as partial:
        figure.savefig(partial, dpi=150, bbox_inches="tight")
    return 0
