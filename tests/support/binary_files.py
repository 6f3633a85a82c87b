"""Small XDF, C3D and WAV files, written from the formats' specifications."""

import struct

import numpy as np

_XDF_TYPES = {"float32": "<f4", "double64": "<f8", "int16": "<i2", "int32": "<i4"}


def _counted(content):
    return struct.pack("<BI", 4, len(content)) + content


def xdf_stream(name, rate, stamps, values, kind="EEG", labels=(), form="double64", offset=0.0):
    """The chunks of one stream, as tags and contents. `offset` is that of its computer's clock."""
    channels = "".join(f"<channel><label>{x}</label><unit>uV</unit></channel>" for x in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(values[0])}"
        f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>{form}"
        f"</channel_format><desc><channels>{channels}</channels></desc></info>"
    )
    chunks = [(2, header.encode()), (4, struct.pack("<dd", stamps[0], offset))]
    for start in range(0, len(stamps), 50):
        rows = list(zip(stamps[start : start + 50], values[start : start + 50], strict=True))
        content = struct.pack("<BI", 4, len(rows))
        for stamp, row in rows:
            content += struct.pack("<Bd", 8, stamp)
            if form == "string":
                content += b"".join(_counted(text.encode()) for text in row)
            else:
                content += np.asarray(row, _XDF_TYPES[form]).tobytes()
        chunks.append((3, content))
    return [*chunks, (6, f"<info><sample_count>{len(stamps)}</sample_count></info>".encode())]


def xdf_bytes(*streams):
    content = b"XDF:" + _counted(b"\1\0<info><version>1.0</version></info>")
    for number, chunks in enumerate(streams, 1):
        content += b"".join(_counted(struct.pack("<HI", tag, number) + x) for tag, x in chunks)
    return content


def wav_bytes(samples, n_channels, bits, tag=1, start=b"RIFF", after=b""):
    """`samples` are bytes. The rate is 8000 Hz."""
    order, size = ">" if start == b"RIFX" else "<", n_channels * bits // 8
    body = struct.pack(
        f"{order}4sIHHIIHH", b"fmt ", 16, tag, n_channels, 8000, 8000 * size, size, bits
    )
    body += struct.pack(f"{order}4sI4s", b"bext", 3, b"abc")
    stated = 0xFFFFFFFF if start == b"RF64" else len(samples)
    body += struct.pack(f"{order}4sI", b"data", stated) + samples + bytes(len(samples) % 2) + after
    if start == b"RF64":
        body = struct.pack("<4sIQQQI", b"ds64", 28, len(body) + 40, len(samples), 0, 0) + body
    return struct.pack(f"{order}4sI4s", start, len(body) + 4, b"WAVE") + body


def c3d_bytes(stored, per_frame=10, point_rate=100.0, first_frame=1, **parameters):
    """One marker, and analog samples with a row for each time, of floats or 16-bit integers.

    A keyword such as ANALOG_SCALE sets that parameter.
    """
    n_frames, n_channels = len(stored) // per_frame, stored.shape[1]
    scale = -1.0 if stored.dtype.kind == "f" else 1.0
    parameters = {
        "POINT_USED": 1,
        "POINT_FRAMES": min(n_frames, 65535),
        "POINT_DATA_START": 6,
        "POINT_SCALE": scale,
        "POINT_RATE": point_rate,
        "POINT_LABELS": ["Heel"],
        "ANALOG_USED": n_channels,
        "ANALOG_RATE": point_rate * per_frame,
        "ANALOG_GEN_SCALE": 1.0,
        "ANALOG_SCALE": [1.0] * n_channels,
        "ANALOG_OFFSET": [0] * n_channels,
        "ANALOG_LABELS": [f"EMG{i}" for i in range(n_channels)],
        "ANALOG_UNITS": ["mV"] * n_channels,
    } | parameters
    groups = list(dict.fromkeys(key.partition("_")[0] for key in parameters))
    entries = [(-number, name, b"") for number, name in enumerate(groups, 1)]
    for key, value in parameters.items():
        group, _, name = key.partition("_")
        entries.append((groups.index(group) + 1, name, _c3d_value(np.array(value))))
    section = bytes([1, 80, 4, 84])
    for number, name, body in entries:
        section += struct.pack(f"<bb{len(name)}sh", len(name), number, name.encode(), len(body) + 3)
        section += body + b"\0"
    last_frame = min(first_frame + n_frames - 1, 65535)
    counts = 1, n_channels * per_frame, first_frame, last_frame, 0
    header = struct.pack("<BB5HfHHf", 2, 80, *counts, scale, 6, per_frame, point_rate)
    analogs = stored.astype("<f4" if scale < 0 else "<u2").reshape(n_frames, -1)
    frames = np.hstack([np.ones((n_frames, 4), analogs.dtype), analogs]).tobytes()
    return (
        header.ljust(512, b"\0") + section.ljust(2048, b"\0") + frames + bytes(-len(frames) % 512)
    )


def _c3d_value(value):
    shape = value.shape[::-1]
    if value.dtype.kind == "U":
        texts = [text.encode("latin-1").ljust(16) for text in value.ravel()]
        return struct.pack("bB", -1, len(shape) + 1) + bytes([16, *shape]) + b"".join(texts)
    stored = value.astype("<f4" if value.dtype.kind == "f" else "<u2")
    return bytes([stored.itemsize, len(shape), *shape]) + stored.tobytes()
