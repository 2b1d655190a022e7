"""What the words of a column's heading say: that it is the time, a coordinate or a unit."""

import itertools
import re

_TIME_UNITS = {
    "ms": "ms msec millis millisecond milliseconds",
    "us": "µs μs usec microsecond microseconds",
    "s": "s sec secs second seconds sek sekunde sekunden secondes segundos secondi",
    "min": "min mins minute minutes minuten minutos minuti",
    "h": "h hr hrs hour hours stunde stunden heure heures horas",
    "day": "d day days tag tage tagen jour jours día días dia dias giorni dagen",
    "week": "wk wks week weeks woche wochen semaines semanas",
    "month": "month months monat monate mois meses",
    "year": "yr yrs year years jahr jahre ans année années años anos anni",
}
TIME_UNITS = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}
_DATE_WORDS = r"date|datum|fecha|(?:date|unix)?time(?:stamp)?|epoch|unix|posix|yyyymmdd.*"
_TIME_WORDS = re.compile(rf"{_DATE_WORDS}|elapsed|zeit|uhrzeit|zeitstempel|temps|tiempo|tempo|tijd")
_DEPTH = re.compile(r"(?i)depth|tiefe|teufe|profond|profund|diepte|\b(?:dept|tvd|md)\b(?![\])])")
_ENDS = {
    "top": "from top upper start begin von oben oberkante ok van boven toit desde techo",
    "base": "to base bottom bot lower end stop until bis unten unterkante uk tot onder mur hasta",
    "thickness": "thickness mächtigkeit dicke dikte épaisseur espesor",
}
_END_WORDS = {word: end for end, words in _ENDS.items() for word in words.split()}
_SERIES = re.compile(
    r"(?:(?:monitoring|observation|obs) )?(?:well|bore ?hole|bore|hole|bh|cpt|station|stn|site"
    r"|location|loca?|point|piezometer|sensor|logger|probe|instrument|gauge|channel|parameter"
    r"|variable|series|messstelle|brunnen|bohrung|peilbuis|puits|forage|pozo|sondeo)"
    r"(?: ?(?:id|no|nr|number|name|code|cd|ref))?|id"
)

# The units that are known for what they are without brackets.
USUAL = (
    r"(?:(?i:[kMGh]?Pa|[mdk]?bar|psi|mmHg|inHg|deg ?[CF]|[mck]?m ?H2O|[kp]sf|[kt]si|tsf|atm|torr)"
    r"|(?i:celsius|fahrenheit|kelvin|(?:milli)?darcy|ft[23]?|feet|inch(?:es)?|kips?|lbf|tonnes?)"
    r"|(?i:(?:milli|centi|kilo)?met(?:er|re)s?|lit(?:er|re)s?|gallons?|gal|gpm|gpd|lps|lpm|cfs|bbl)"
    r"|(?i:(?:kilo|mega)?(?:pascal|newton|watt)s?|percent|pct|psi[ag]|barg|[mc]m|kn|kw|m3[sdh])"
    r"|[kMm]?[NWJ]|[mckµμu]?m[23²³]?|m?L|ml|l|°[CF]|K|mD|cP|kg|%)"
)
SQUARE = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
ROUND = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)")


def words_of(heading: str) -> list[str]:
    heading = re.sub(r"(?<=[a-z0-9])(?=[A-Z][a-z]{2})|(?<=\w)(?=[kKMGh]Pa)", " ", heading[:200])
    return re.findall(r"°?[^\W_]+|%", heading)


def name_of(heading: str) -> str:
    """Without its unit in brackets."""
    return re.split(r"[\[(]", heading)[0].strip()


def names_series(heading: str) -> bool:
    """As "well" and "Station ID" do, and "sensor status" and "gauge [mm]" do not."""
    return bool(_SERIES.fullmatch(" ".join(words_of(heading)).lower()))


def end_named(heading: str) -> tuple[str | None, str | None]:
    """ "top", "base" or "thickness", as of "depth from [m]" and "GEOL_BASE"; and the axis."""
    words = words_of(re.sub(r"^[A-Z]{4}_", "", name_of(heading)))
    words = [w.lower() for w in words if not is_unit(w) and w.lower() not in ("of", "layer")]
    ends = [_END_WORDS[word] for word in words if word in _END_WORDS]
    others = [word for word in words if word not in _END_WORDS]
    if len(ends) == 1 and len(others) <= 1 and all(map(axis_named, others)):
        return ends[0], axis_named(" ".join(others)) or axis_named(heading)
    return None, axis_named(heading)


def names_time(heading: str) -> bool:
    """As "t", "Elapsed time", "days since start" and "age [year]" do, and "rain per day" not."""
    words = words_of(heading.replace("(t)", ""))
    if not words:
        return False
    first = words[0].lower()
    is_ordinal = first == "second" and len(words) > 1
    if words[0] == "t" or (first in TIME_UNITS and first[2:] and first != "min" and not is_ordinal):
        return True
    stated = SQUARE.findall(heading[:200]) + ROUND.findall(heading[:200])
    return any(_TIME_WORDS.fullmatch(word.lower()) for word in words) or any(
        unit.strip().lower() in TIME_UNITS for unit in stated if unit != "min" or first == "t"
    )


def names_date(heading: str) -> bool:
    """A word that promises the calendar, where "time" alone does not."""
    words = [word.lower() for word in words_of(heading)]
    return any(re.fullmatch(_DATE_WORDS, word) for word in words if word != "time") or (
        "time",
        "stamp",
    ) in itertools.pairwise(words)


def axis_named(heading: str) -> str | None:
    """ "x", "y", "z", "depth", or "height" for the last axis."""
    words = [word.lower() for word in words_of(heading)]
    if words[:1] in (["points"], ["coord"], ["coordinate"], ["pos"], ["position"]):
        words = [{"0": "x", "1": "y", "2": "z"}.get(word, word) for word in words[1:]]
    first = words[0] if words else ""
    if first in ("md", "tvd", "dept") or (first != "k" and _DEPTH.search(SQUARE.sub("", heading))):
        return "depth"
    if first in ("elevation", "elev", "height", "altitude", "level", "höhe"):
        return "height"
    first = {"easting": "x", "east": "x", "northing": "y", "north": "y"}.get(first, first)
    return first[0] if re.fullmatch("[xyz](?:coord|coordinate|pos)?", first) else None


def names_an_axis(heading: str) -> bool:
    return names_time(heading) or axis_named(heading) is not None


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units."""
    if SQUARE.fullmatch(cell) or ROUND.fullmatch(cell) or cell in ("-", "–", "TS", "RN"):
        return True
    return cell.lower() in TIME_UNITS or bool(re.fullmatch(f"{USUAL}(?:[/^ ].+)?", cell[:80]))
