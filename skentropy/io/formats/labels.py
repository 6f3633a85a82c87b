"""The text in a binary file."""


def decoded(text: bytes) -> str:
    """As UTF-8, or else as Latin-1, which many recorders write whatever their format says."""
    try:
        return text.decode().strip()
    except UnicodeDecodeError:
        return text.decode("latin-1").strip()
