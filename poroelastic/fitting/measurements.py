"""The readings that a fit is to match, and their uncertainties."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from poroelastic.case import Case, reading, values
from poroelastic.case.names import record_keys
from poroelastic.case.overrides import apply_overrides, plain, spelling
from poroelastic.case.reading import Context, Table
from poroelastic.case.tables.probes import LineProbe, quantities
from poroelastic.errors import InputError, listed, shown, suggest
from poroelastic.expressions.units import Dimension, Unit, describe, parse_unit
from poroelastic.files.locating import locate
from poroelastic.plots.derived_units import derived_units
from poroelastic.plots.quantities import Quantity, quantity_of, split_heading
from poroelastic.plots.scales import ABSOLUTE_TEMPERATURE, Stated, Units
from poroelastic.records.dates import Times, time_text
from poroelastic.records.series import Series, read_series

Measured = str | PathLike[str] | Mapping[str, object]

_FORMAT = {
    **{key: read for key, read in record_keys.OF_A_FILE.items() if key != "columns"},
    **record_keys.OF_DATES,
    "time_unit": reading.text,
}
_PER_METRE_IN_A_PLANE = ("N", "W", "m³", "m³/s")
#: Of a column's largest reading: smaller ones count as this large for an uncertainty in percent.
_SMALLEST = 0.01


@dataclass(frozen=True, eq=False)
class Column:
    """The readings of one column of probes.csv, in SI and without the gaps."""

    name: str
    times: np.ndarray
    values: np.ndarray
    #: The standard deviation of each reading, if the user has given it.
    uncertainties: np.ndarray | None


@dataclass(frozen=True)
class Measurements:
    columns: tuple[Column, ...]
    information: str
    notices: tuple[str, ...]

    @property
    def count(self) -> int:
        """Without the zeros from which a record starts: they are its datum, and no readings."""
        return sum(
            len(np.trim_zeros(column.values, "f")) or int(np.count_nonzero(column.times))
            for column in self.columns
        )

    @property
    def first_time(self) -> float | None:
        """After t = 0."""
        times = np.concatenate([column.times for column in self.columns])
        return float(times[times > 0].min()) if times.any() else None

    @property
    def last_time(self) -> float:
        return max(float(column.times[-1]) for column in self.columns)


def quantity_in(case: Case, name: str) -> Quantity:
    """What a column of probes.csv holds."""

    def table(key: str) -> dict[str, object]:
        return case.data.get(spelling(case.data, key), {})

    defined = [name for key in ("constants", "curves", "data") for name in table(key)]
    units = Units(derived=derived_units(table("derived"), defined))
    return quantity_of(split_heading(name, units)[1], units)


def read_measurements(
    case: Case,
    measured: Measured,
    uncertainties: Mapping[str, object],
    file_format: Mapping[str, object],
) -> Measurements:
    names = [
        f"{name}.{word}"
        for name, probe in case.probes.items()
        if not isinstance(probe, LineProbe)
        for word in quantities(probe, case.output.catalogue, case.fluid, case.mesh.dimension or 3)
    ]
    if not names:
        raise InputError("probes: a fit compares probes with readings. Add a [probes] table.")
    if isinstance(measured, Mapping):
        key, series = "measured", _from_arrays(measured, names)
    else:
        key, series = str(measured), _from_file(measured, names, file_format)
    notices = [*series.notices, *_left_out(series, names, key)]
    times = _times(case, series, key)
    if early := int((times < 0).sum()):
        notices.append(f"{key}: {early} of its rows lie before t = 0, and are left out.")
    stated = {_named(name, series): raw for name, raw in uncertainties.items()}
    columns = []
    for name, readings in series.columns.items():
        _check_unit(case, name, series.dimensions.get(name), f"{key}: the column {name}")
        if name in series.dimensions:
            own = _own_unit(case, name)
            readings = (readings - own.offset) / own.factor
        # A row that is there twice is still one reading.
        kept = np.sort(np.unique(times + 1j * readings, return_index=True)[1])
        if len(kept := kept[~np.isnan(readings[kept]) & (times[kept] >= 0)]):
            given = _uncertainties(case, name, stated.get(name), readings[kept], notices)
            columns.append(Column(name, times[kept], readings[kept], given))
        else:
            notices.append(f"{key}: the column {name} has no readings, and is left out.")
    if not columns:
        raise InputError(f"{key}: has no readings from t = 0 on. Check it, and time.start.")
    found = Measurements(tuple(columns), series.information, tuple(notices))
    if found.last_time > case.time.end * (1 + 1e-9):
        last, end = (time_text(case.start, t) for t in (found.last_time, case.time.end))
        raise InputError(
            f"{key}: the readings go on until {last}, but the run ends at {end}. Give a later "
            "time.end, or remove those rows."
        )
    return found


def _from_file(path: object, names: list[str], file_format: Mapping[str, object]) -> Series:
    if not isinstance(path, str | PathLike):
        raise InputError("measured: must be a file, or a mapping of column names to readings.")
    context = Context(Path())
    settings: dict[str, object] = {}
    context.problems += apply_overrides(settings, file_format)  # for select.well=P1
    table = Table(settings, "--format", context, _FORMAT)
    if context.problems:
        raise InputError(*context.problems)
    dialect = record_keys.dialect_of(table)
    file = locate(Path(path), Path(), "measurements")
    try:
        series = read_series(file, str(path), dialect, names)
    except InputError as error:
        raise InputError(*map(_for_a_fit, error.problems)) from None
    return replace(series, notices=tuple(map(_for_a_fit, series.notices)))


def _for_a_fit(message: str) -> str:
    """The reader's advice names the keys of a curve."""
    if key := re.search(rf"\b({'|'.join(_FORMAT)})(?= =|\.$)", message):
        form = "select.COLUMN=TEXT" if key[1] == "select" else f"{key[1]}=VALUE"
        return f"{message} For a fit, write that as --format {form}."
    return message


def _from_arrays(measured: Mapping[str, object], names: list[str]) -> Series:
    try:
        arrays = {str(name): np.array(column, float) for name, column in measured.items()}
        times = arrays.pop("time")
        sound = times.ndim == 1 and np.isfinite(times).all()
        sound &= all(a.shape == times.shape and not np.isinf(a).any() for a in arrays.values())
    except (KeyError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError(
            'measured: needs "time" and the columns as equally long lists of numbers in SI, with '
            "NaN for a gap."
        )
    order = np.argsort(times, kind="stable")
    columns = {name: column[order] for name, column in arrays.items() if name in names}
    left_out = tuple(name for name in arrays if name not in names)
    return Series(Times(times[order]), columns, {}, False, "", (), left_out)


def _left_out(series: Series, names: list[str], key: str) -> list[str]:
    """A logger's other channels may stay in the file, but a misspelt probe must not pass."""
    probes, words = ({name.rpartition(".")[k].casefold() for name in names} for k in (0, 2))
    for heading in series.left_out:
        probe, dot, word = re.sub(r"\s*[\[(].*", "", heading).casefold().rpartition(".")
        if not series.columns or probe in probes or (dot and word in words):
            raise InputError(
                f"{key}: the case's probes give no column {shown(heading)}. "
                f"{suggest(heading[:100], names)} Rename the column, or add its probe."
            )
    if not series.columns:
        raise InputError(f"{key}: has no column of probes.csv, such as {names[0]}. Add one.")
    if not series.left_out:
        return []
    verb = "is" if len(series.left_out) == 1 else "are"
    headings = listed([shown(heading) for heading in series.left_out], most=8)
    return [f"{key}: {headings} {verb} no column of probes.csv, and {verb} left out."]


def _times(case: Case, series: Series, key: str) -> np.ndarray:
    if series.times.origin and not case.start:
        raise InputError(
            f"{key}: its times are dates, but the case does not say when t = 0 is. Set "
            f"time.start, as in --set time.start={series.times.origin:%Y-%m-%d}."
        )
    return series.times.since(case.start)


def _named(name: str, series: Series) -> str:
    if (found := spelling(series.columns, name)) not in series.columns:
        raise InputError(
            f"--uncertainty: no column {shown(name)} is measured. {suggest(name, series.columns)}"
        )
    return found


def _own_unit(case: Case, name: str) -> Unit:
    """SI, but for a derived value that states another unit."""
    unit = quantity_in(case, name).unit
    return parse_unit(unit, name) if isinstance(unit, Stated) else Unit()


def _check_unit(case: Case, name: str, found: Dimension | None, subject: str) -> None:
    quantity = quantity_in(case, name)
    if found is None or not (quantity.unit or quantity.built_in):
        return
    units = ["K" if quantity.unit == ABSOLUTE_TEMPERATURE else quantity.unit or "1"]
    if quantity.built_in and units[0] in _PER_METRE_IN_A_PLANE and not case.model.axisymmetric:
        planar = [f"{units[0]}/m"]
        units = {2: planar, 3: units}.get(case.mesh.dimension or 0, units + planar)
    if found not in [parse_unit(unit, name).dimension for unit in units]:
        raise InputError(
            f"{subject} has {describe(found)}, but the probe gives {' or '.join(units)}. Convert "
            "the readings, or compare them with a [derived] value."
        )


def _uncertainties(
    case: Case, name: str, raw: object, readings: np.ndarray, notices: list[str]
) -> np.ndarray | None:
    if raw is None:
        return None
    key, context, sizes = f"--uncertainty {name}", Context(Path()), np.ones(len(readings))
    if isinstance(raw, str) and (written := values.split_unit(raw, context)):
        unit = parse_unit(written[1], key, notices)
        size = written[0] * unit.factor  # a difference of temperatures has no offset
        if written[1] == "%":
            sizes = np.maximum(np.abs(readings), _SMALLEST * np.abs(readings).max())
        else:
            _check_unit(case, name, unit.dimension, f"{key}: {shown(raw)}")
            size /= _own_unit(case, name).factor
    else:
        size = values.number()(plain(raw, key), key, context)
    if not (0 < size < math.inf and sizes.all()):
        raise InputError(f'{key}: must come to more than 0. Write it like "0.1 mm" or "2%".')
    return size * sizes
