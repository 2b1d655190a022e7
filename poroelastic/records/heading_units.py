"""The unit that a heading states. Each word that could change a number is used, or refused."""

import re
from collections.abc import Iterator

from poroelastic.errors import InputError, shown
from poroelastic.expressions.units import Unit, parse_unit
from poroelastic.records.heading_words import ROUND, SQUARE, TIME_UNITS, USUAL, is_unit, words_of

_AT_END = re.compile(rf"(?:^|[\s_,])({USUAL}(?:/.+)?)$")
_SPELT = {
    "degf": "degF",
    "degc": "degC",
    "pct": "%",
    "kn": "kN",
    "kw": "kW",
    "ft": "ft",
    "m": "m",
    "md": "mD",
    "mpa": "MPa",
}
_SPELT |= {"kpa": "kPa", "hpa": "hPa", "gpa": "GPa", "mbar": "mbar", "mmhg": "mmHg"}
_SPELT |= {f"{length}h2o": f"{length}H2O" for length in ("m", "cm", "mm")}
# These qualify a reading, and leave its number as it is.
_QUALIFIERS = re.compile(
    r"(?i)(?<![^\W_])(?:avg|average|mean|smp|abs|absolute|gauge|rel|a\.?s\.?l\.?|amsl|msl|a?od"
    r"|bgl|bgs|nap|ahd|nhn|measured|corrected|raw)(?![^\W_])"
)
# A unit may be followed by its datum, as in "ft below land surface" or "cm t.o.v. NAP".
_DATUM = re.compile(
    rf"(?<=[\[(])\s*({USUAL}|mb|M|FT)"
    r"(?:[ ,.]+(?i:above|below|under|unter|über|[üu]|onder|boven|sous|sobre|t\.?o\.?v|from"
    r"|rel(?:ative)?|re|ref|depth)(?![^\W\d])"
    r"|[ +-]*(?:NAP|NHN|NN|NGF|TAW|AHD|A?OD|NAVD|NGVD|GOK|POK|TOC|TVD|RKB|ü)"
    r"|[ .]*(?i:a\.?m?\.?s\.?l|[ab]\.?g\.?[ls]|bto[cp]|bmp|bls|s\.?[ln]\.?m|[+-] ?mv)(?![^\W\d]))"
    r"[^\[\]()/]*(?=[\])])"
)
_FACTOR = re.compile(
    r"(?i)(?<![^\W_])(?:[x×*/] ?10+(?![0-9])|10 ?(?:\^|\*\*|[⁻²³⁴⁵⁶⁹])|1e[-+]?[0-9]|0\.0*1\b"
    r"|(?<=[\[(])\.0*1"
    r"|(?:thousand|million|hundred|tenth)(?:s|ths)?(?![^\W_])|log(?:10|(?= ?\())|ln(?![^\W_]))"
    r"|1/10+\b|\bin 10+|\b10+s\b|'000|×|(?<=.[ _])(?:[kmgh]|kilo|mega|milli)[ _](?:pa|bar|n|w)$"
)
# Letters and words that are a unit only beside a word for the quantity.
_IN_CONTEXT = {
    r"(?i)temp|^T(?![a-z])": {"C": "degC", "F": "degF", "c": "degC", "f": "degF"},
    r"(?i)settle|level|depth|head|rain|precip|displ": {"in": "inch"},
    r"(?i)perm|^k[xyzhv]?(?![a-z])": {"md": "mD", "MD": "mD", "D": "darcy"},
}


class Unclear(Exception):
    """The heading says something about the unit, but what is not certain."""


def unit_in(heading: str, of_time: bool) -> str | None:
    """The unit of "time [day]", "t (h)", "t/h", "time in days" or "pressure_kPa_avg"."""
    text = re.sub("[ _]per[ _]", "/", re.sub(r"\((?:t|x|y|z)\)", "", heading[:200]))
    if factor := _FACTOR.search(text):
        raise Unclear(f"{shown(factor[0])} may scale the numbers")
    text = _QUALIFIERS.sub(" ", _DATUM.sub(r"\1", text)).strip(" _")
    stated, rest = _stated_units(text, of_time)
    known = [unit for unit in stated if _meaning(unit)]
    found = known + _loose_units(rest, of_time, beside=bool(known))
    if len({_meaning(unit) or unit for unit in found}) > 1:
        raise Unclear(f"it has both {shown(found[0])} and {shown(found[-1])}")
    # What is unknown in round brackets is a remark, if there is a unit elsewhere.
    square = [unit for unit in stated if unit not in known and f"[{unit}]" in text]
    unit = next(iter((known and found) or square or found or stated), None)
    if unit and not of_time and unit in TIME_UNITS and f"[{unit}]" not in text:
        raise Unclear(f"{shown(unit)} may be a part of the unit, or no unit at all")
    return unit


def _stated_units(text: str, of_time: bool) -> tuple[list[str], str]:
    """Those in brackets, at the end, or after "/" or "in"; and the rest of the heading."""
    stated = SQUARE.findall(text)
    text = SQUARE.sub(" ", text).strip()
    # Alone, a letter such as m or K is the name of the value.
    end = None if of_time or len(text) < 2 else _AT_END.search(text)
    if end and not (stated and len(end[1]) == 1):
        stated, text = [*stated, end[1]], text[: end.start(1)]
    stated += ROUND.findall(text)
    text = ROUND.sub(" ", text)
    after = re.search(r"(?:/|\sin\s)(.+)", text)
    if after and not stated and (_meaning(_spelt(after[1])) or not _loose_units(text, of_time)):
        stated, text = [after[1]], text[: after.start()]
    elif (
        after and stated and re.match(r"\s*/", text[after.start() :]) and is_unit(after[1].strip())
    ):
        raise Unclear(f"{shown(after[0])} stands outside the unit's brackets")
    units = [_spelt(unit) for unit in stated]
    return [unit for unit in units if unit not in ("", "-", "–", "1")], text


def _loose_units(text: str, of_time: bool, beside: bool = False) -> list[str]:
    """The units among the words. `beside`: the heading has a stated unit too."""
    words = words_of(text)
    found = []
    for position, word in enumerate(words):
        following = words[position + 1].lower() if position + 1 < len(words) else ""
        if of_time:
            alone = len(word) > 1 or position > 0 or len(words) == 1
            # In "day [s]" the word is only the column's name.
            if word.lower() in TIME_UNITS and alone and not (beside and len(words) == 1):
                found.append(TIME_UNITS[word.lower()])
            elif word in ("y", "a", "us") and position and not following and not beside:
                found.append("us" if word == "us" else "year")
            elif re.fullmatch("[mck]m|ft", word):
                found.append(word)
        elif re.fullmatch(USUAL, word):
            if (following in TIME_UNITS and position) or (
                len(word) > 1 and following in TIME_UNITS
            ):
                raise Unclear(f"{shown(word)} and {shown(following)} may make one unit")
            is_name = word.lower() in ("bar", "psi", "pa", "ml") and position == 0
            if len(word) > 1 and not (is_name and (beside or following)):
                found.append(_spelt(word))
        elif position and not following and not beside:
            found += [
                meanings[word]
                for context, meanings in _IN_CONTEXT.items()
                if word in meanings and re.search(context, text)
            ]
    return found


def _spelt(unit: str) -> str:
    """As `parse_unit` knows it."""
    unit = " ".join(unit.replace("()", "").split())
    folded = unit.lower()
    if folded.replace(" ", "") in _SPELT and unit not in ("mPa", "mpa", "Mbar"):
        return _SPELT[folded.replace(" ", "")]
    if folded in TIME_UNITS and unit != "D":
        return TIME_UNITS[folded]
    # Whole words, such as Celsius and METRES, are units in any letter case.
    return folded if unit.isalpha() and len(unit) > 4 and not _meaning(unit) else unit


def _meaning(unit: str) -> Unit | None:
    try:
        return parse_unit(unit, "")
    except InputError:
        return None


def stray_units(line: str, of_time: bool, is_legend: bool) -> Iterator[tuple[str, bool]]:
    """The units other than SI in a line of a preamble, and whether each is in brackets.

    One that follows a number, as in "every 10 minutes", belongs to that number. But a column's
    legend may say "in 0.1 hPa".
    """
    if is_legend and not of_time and (scaled := re.search(r"\b0[.,]0*1 ?[^\s),;]+", line[:1000])):
        yield scaled[0], False
    pattern = r"[\[(]([^\[\]()]{1,20})[\])]|[0-9][ -]?[^\W\d]\S*|(°?[^\W\d_][^\s,;:\"()\[\]_]*)"
    for match in re.finditer(pattern, line[:1000]):
        text = (match[1] or match[2] or "").strip(" .")
        is_word = match[2] and (len(text) < 2 or (of_time and not text.endswith("s")))
        unit = _meaning(_spelt(text)) if text and not is_word and is_unit(text) else None
        if unit and not unit.is_si and of_time == (unit.dimension == (0, 0, 1, 0)):
            yield text, bool(match[1])
