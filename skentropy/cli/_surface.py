"""`skentropy surface`: one recording's surface as a picture."""

import sys
from argparse import Namespace
from typing import Any

from .._utils.capture import capture_warnings
from .._utils.extras import require
from .._utils.files import replacing
from ..extract.job import Job, check_reading
from ..extract.load import describe_channels, prepare
from ..extract.sources import find_sources
from ..measures.surface import entropy_surface
from ..plot import plot_surface
from ..recording import with_tracks
from ._messages import in_flags, say_removed, tell
from ._output import check_destination
from ._steps import holds_intervals, reading_of, steps_of


def draw_surface(options: Namespace) -> int:
    figure = require("matplotlib.figure", "plot").Figure(figsize=(7, 5))
    (source, *others), _ = find_sources(options.path)
    if others:
        raise ValueError(f"{options.path} holds {1 + len(others)} recordings. Name one.")
    options.path = source.content
    check_destination(options.output, [options.path])
    if options.output.suffix.lower()[1:] not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"the output must be an image such as .png; got {options.output}.")
    reading = check_reading(reading_of(options))
    with capture_warnings() as heard:
        (prepared,) = prepare(
            options.path, Job(reading, holds_intervals(options), steps_of(options))
        )
    recording: Any = with_tracks(prepared.recording, prepared.tracks)
    if len(recording.channels) > 1:
        raise ValueError(
            f"{options.path} has the channels {', '.join(recording.channels)}. Choose one with "
            "--channel."
        )
    used = describe_channels(recording.channels, recording.ignored)
    tell(f"{options.path}: {used}{say_removed(prepared.count_removed()[0])}")
    with capture_warnings() as found:
        surface = entropy_surface(
            recording,
            options.m,
            options.r,
            tau=options.tau,
            r_scale=options.r_scale or "sd",
            resolution=options.resolution,
            self_matches=options.self_matches,
            nan_policy="omit",
            n_jobs=options.jobs,
            verbose=sys.stderr.isatty(),
        )
    for each in heard + found:
        tell(f"warning: {in_flags(each.issue.problem)}")
    axes = figure.add_subplot(projection="3d" if options.kind == "3d" else None)
    plot_surface(surface, kind=options.kind, ax=axes)
    axes.set_title(f"{options.path.name}: {recording.channels[0]}", parse_math=False)
    with replacing(options.output) as partial:
        figure.savefig(partial, dpi=150, bbox_inches="tight")
    return 0
