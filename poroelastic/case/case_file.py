"""The TOML of a case file, with a cure for each common slip."""

import re
import tomllib
from pathlib import Path
from typing import Any

from poroelastic import limits
from poroelastic.errors import InputError, shown
from poroelastic.files.decoding import read_text


def read_toml(path: Path, notices: list[str]) -> dict[str, Any]:
    text = read_text(path, str(path), limits.CASE_BYTES, notices)
    # TOML knows true and false in lower case only.
    text = re.sub(
        r"(?im)^([ \t]*[\w.]+[ \t]*=[ \t]*)(true|false)\b", lambda m: m[1] + m[2].lower(), text
    )
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_cure(str(error), text)}") from None


def _cure(message: str, text: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    if re.search("[“”‘’„]", line):
        cure = ' Use straight quotes (").'
    elif line.startswith("```"):
        cure = " Remove the lines of backticks that came with the copied text."
    elif "\\" in line:
        cure = " Write paths with / or in 'single quotes'."
    elif "overwrite" in message or "twice" in message:
        cure = " Give each key and [table] once; a table that repeats has [[double brackets]]."
    elif re.search(r"=\s*[-+]?\d+,\d", line):
        cure = " Write decimals with a point."
    elif not line.partition("=")[0].isascii():
        cure = " Put a name with accents or in another script in quotes."
    elif "=" in line:
        cure = ' Put words, units and expressions in quotes, as in "12 GPa"; write .5 as 0.5.'
    else:
        cure = ""
    return f" The line is {shown(line)}.{cure}" if line else ""
