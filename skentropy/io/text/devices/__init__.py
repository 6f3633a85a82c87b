"""Devices whose files the general rules cannot read in full. Each has a fixture in the tests.

A reader takes a text and the options, and returns its tables, the recording first, or none if the
text is not its device's. A labeller adds what a device's preamble says to the columns that the
general rules found.
"""

from . import (
    actigraph,
    biopac,
    emgworks,
    emotiv,
    empatica,
    labchart,
    labview,
    motion_capture,
    opensignals,
    polar,
    trigno,
    vicon,
)

READERS = [biopac.read, empatica.read, labchart.read, polar.read, trigno.read, vicon.read]
LABELLERS = [
    actigraph.label,
    emgworks.label,
    emotiv.label,
    labview.label,
    motion_capture.label,
    opensignals.label,
]
