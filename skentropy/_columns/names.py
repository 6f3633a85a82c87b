"""What the name of a column says about it."""

import re
from functools import lru_cache

_NAMES_KEPT = 1024  # the files of a study repeat their names
SECONDS_IN = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "millisec", "milliseconds"], 1e-3),
    **dict.fromkeys(
        ["us", "\u03bcs", "usec", "\u03bcsec", "micros", "microsec", "microseconds"], 1e-6
    ),
    **dict.fromkeys(["ns", "nsec", "nanos", "nanosec", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "mins", "minutes"], 60.0),
    **dict.fromkeys(["hours", "hrs"], 3600.0),
}
_UNIT = re.compile(
    r"[(\[].*[)\]]|[mu\u03bck]?(v|volts?|g|n|nm|hz|pa)|[cm]?m(/s\S*)?|(deg|°|rad)(/s|c)?|%|-"
    r"|a\.?u\.?|bpm|mmhg|counts|adc|units?|hh:mm:ss\S*"
    r"|[mu\u03bcnp]a|watts?|l/(min|s)|ml|rpm|km(/h)?|lbs?|°f|cmh2o|db|ppm|psi|bar|lu?x|k?cal|[fpn\u03bc]t"
    r"|\w{1,6}/(s|min|h|[dm]?l|kg|[cm]?m)[²\d^]*|%\w+"
    r"|m/\(s\S*|kg|n\.?mm?|k?ohms?|(micro|milli)volts?|degrees|no_units|\S+/hz|y{4}\S+ hh:mm:ss\S*"
)
# Units of what a sensor measures, unlike those of an axis (%, Hz) or a total (m). µS is no µs.
_MEASURED = re.compile(
    r"(?i:[mu\xb5\u03bc]?(v|volts?)|(micro|milli)(volts?|siemens?)|mm|mmhg|bpm|(deg ?|°)c?)"
    r"|Nm?|[u\xb5\u03bc]S"
)
_UNIT_AT_END = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")

_TIME = re.compile(
    r"\b(t|ts|time\w*|\w*stamp|date\w*|clock|elapsed|since|epoch|onset|seconds?|secs?|millis"
    r"|zeit\w*|temps|tiempo|tempo|tijd|czas|время)\b"
)
_COUNTER = re.compile(r"\b(index|idx|counter|n?seq|sequence|samples?|frame|packet|row|beat|nr)\b")
_MARKER = re.compile(
    r"\b(mark(er)?|event|trig(ger)?|annot(ation)?|label|status|flag|comment|note|sync|stim(ulus)?"
    r"|di|digital|class|subject|id|trial|artifact|artefact)s?\b"
)
_METADATA = re.compile(
    r"\b(block|session|segment|run|lap|participant|patient|user|device|condition|group|task|phase"
    r"|gesture|activity|(re)?repetition|restimulus|battery|no|num|number|other|not used|unused"
    r"|reserved|head band|state|stage|pose|movement|exercise|action|mode|category|code"
    r"|ttl|switch|button|valid|type|quality)s?\b|^target$"
)
_QUANTITY = re.compile(
    r"\b(force|load|torque|moment|weight|position|pos|distance|dist|displacement|height|depth"
    r"|altitude|angle|speed|velocity|pressure|temp(erature)?|volume|power|energy|ramp|step"
    r"|voltage|current|[em]mg|eeg|e[ck]g|eda|gsr|ppg|cardiac|respirat\w+|hr|signal|value"
    r"|watt|workload|intensity|dose|incline|strain|concentration"
    r"|pulse|heart rate|sp ?o|acc(el\w*)?|gyro\w*|cadence|flow|grf|cop[xy]?|[fm][xyz])s?\b"
)
_AXIS_OR_INPUT = re.compile(r".*(?:[a-z][XYZ]|\w[ _.:-][XYZxyz])|(?i:ch|chan|channel)[ _-]?\d+")
_COUNT = re.compile(r"\b(count|cnt|num|number|no|tick)s?\b")
_OTHER_THAN_SECONDS = re.compile(
    r"\b(date\w*|h|hr|hour|d|day|week|year|pct|percent\w*|norm\w*|frame|sample|tick|cycle)s?\b"
)
_TIME_PART = re.compile(r"year|month|day|hours?|min(ute)?s?|ms|(milli|micro) ?sec(ond)?s?")
_FREQUENCY = re.compile(r"\b(freq\w*|f hz)\b|^hz$")
_POWER = re.compile(r"\b(psd|power|spectr\w+|fft|density|amplitude|magnitude|hz)\b")
_INTERVALS = re.compile(r"\b(rri?|r r|nni?|ibi|ppi|inter ?beat)\b")


def split_unit(name: str) -> tuple[str, str]:
    """Split "EMG (mV)" into "EMG" and "mV". The unit is empty if none is in brackets."""
    match = _UNIT_AT_END.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


def is_unit(cell: str) -> bool:
    """Tell whether a cell holds a unit of measurement and nothing else."""
    return cell.casefold() in SECONDS_IN or bool(_UNIT.fullmatch(cell.casefold()))


@lru_cache(_NAMES_KEPT)
def is_measured(name: str, unit: str) -> bool:
    """Tell by its unit, given apart or in its name, that a column comes from a sensor."""
    return bool(_MEASURED.fullmatch(unit.strip("()[] ") or split_unit(name)[1]))


@lru_cache(_NAMES_KEPT)
def seconds_in_unit(name: str) -> float | None:
    """Return the length of the time unit that ends a name such as "X[s]" or "time_ms"."""
    words = re.sub(r"\b(milli|micro|nano) ?sec\w*", r"\1sec", _words(name))
    return SECONDS_IN.get(words.rpartition(" ")[2])


@lru_cache(_NAMES_KEPT)
def names_time(name: str) -> bool:
    return bool(_TIME.search(_words(name)))


def names_bare_time(title: str) -> bool:
    """Tell a name such as "Time", with no unit of any kind."""
    has_unit = re.search(r"[(\[%]", title) or _OTHER_THAN_SECONDS.search(_words(title))
    return names_time(title) and not has_unit


@lru_cache(_NAMES_KEPT)
def names_quantity(name: str) -> bool:
    """Tell a name such as "force", whose column is a signal even if it rises as a clock does."""
    is_named_so = _QUANTITY.search(_words(name)) or _AXIS_OR_INPUT.fullmatch(name)
    return bool(is_named_so) and not _COUNT.search(_words(name))


def quantity_in(name: str) -> str | None:
    """Return the word for what is measured, such as "force" in "Grip force 2"."""
    match = _INTERVALS.search(_words(name)) or _QUANTITY.search(_words(name))
    return match[1] if match else None


def names_time_part(name: str) -> bool:
    """Tell a field of a time that is spread over several columns."""
    return bool(_TIME_PART.fullmatch(_words(name)))


def names_counter(name: str) -> bool:
    return bool(_COUNTER.search(_words(name)))


def names_marker(name: str) -> bool:
    return bool(_MARKER.search(_words(name)))


def names_metadata(name: str) -> bool:
    """Tell a name such as "Block", which a signal may bear too, so that the values must decide."""
    return bool(_METADATA.search(_words(name)))


def names_frequency(name: str) -> bool:
    return bool(_FREQUENCY.search(_words(name)))


def names_power(name: str) -> bool:
    return bool(_POWER.search(_words(name)))


@lru_cache(_NAMES_KEPT)
def names_intervals(name: str) -> bool:
    return bool(_INTERVALS.search(_words(name)))


@lru_cache(_NAMES_KEPT)
def _words(name: str) -> str:
    """Spell "sensorTime_2 [ms]" as "sensor time ms"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+", spaced.casefold()))
