"""Pictures of entropy, with matplotlib. Each function takes axes, or makes them, and returns them.

Where entropy is undefined, maps are hatched, curves are broken, and time is shaded. Legends lie
outside the data, and nothing depends on colour alone.
"""

from ._analyses import plot_analyses
from ._curves import plot_apen, plot_curves
from ._groups import plot_groups
from ._multiscale import plot_multiscale
from ._over_time import plot_over_time
from ._parametric import plot_parametric
from ._separation import plot_separation
from ._surface import Quantity as Quantity
from ._surface import plot_surface

__all__ = [
    "plot_analyses",
    "plot_apen",
    "plot_curves",
    "plot_groups",
    "plot_multiscale",
    "plot_over_time",
    "plot_parametric",
    "plot_separation",
    "plot_surface",
]
