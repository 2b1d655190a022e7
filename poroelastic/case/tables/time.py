"""[time]: the end, the steps and the scheme."""

import math
from dataclasses import dataclass

from poroelastic import limits
from poroelastic.case import reading, values
from poroelastic.case.reading import Context, Reader, Table, choice, list_of
from poroelastic.expressions.expression import POSITIVE, Range

_DURATION = values.number("s", POSITIVE)
_COUNT = values.integer(1, limits.STEPS)
_STEPPING: dict[str, Reader[object]] = {"steps": _COUNT, "step": _DURATION}
_SETTINGS: dict[str, Reader[object]] = {
    "scheme": choice("auto", "semi-explicit", "stabilized", "fixed-stress", "implicit"),
    "order": values.integer(1, 2),
    "allow_unstable": reading.boolean,
    "tolerance": values.number(within=Range("greater than 0 and less than 1", 0, 1)),
    "max_sweeps": values.integer(1, 1_000_000),
    "accuracy": values.number(within=Range("from 1e-8 to 0.1", 1e-8, 0.1, closed=True)),
}


@dataclass(frozen=True)
class Time:
    """`schedule` has (until, number of equal steps) for each stage.

    With an `accuracy` the steps are automatic, and the schedule holds the end alone.
    """

    schedule: tuple[tuple[float, int], ...]
    scheme: str
    order: int
    allow_unstable: bool
    tolerance: float | None
    max_sweeps: int | None
    accuracy: float | None

    @property
    def end(self) -> float:
        return self.schedule[-1][0]


def read_time(raw: object, key: str, context: Context) -> Time:
    readers = {"end": _DURATION, **_STEPPING, "stages": list_of(_stage), **_SETTINGS}
    readers["start"] = reading.verbatim  # the curves need it, so it is read before them
    table = Table(raw, key, context, readers)
    automatic = table.lacks("stages", *_STEPPING)
    table.default(scheme="auto", order=2 if automatic else 1, allow_unstable=False)
    table.exclude("accuracy", ("stages", *_STEPPING))
    if automatic:
        table.default(accuracy=1e-3)
    if automatic and table["scheme"] in ("semi-explicit", "stabilized"):
        table.refuse(
            "scheme",
            f'"{table["scheme"]}" needs steps, step or stages: after a jump, a single sweep has an '
            'error that no step is short enough to remove. For automatic steps, use "auto".',
        )
    elif table["scheme"] == "stabilized" and table["order"] == 2:
        table.refuse(
            "scheme",
            '"stabilized" is unstable at order 2 when the coupling is strong. '
            'Use "fixed-stress" or "implicit", or order = 1.',
        )
    if table.lacks("stages"):
        table.require("end", why="Give it, or stages.")
        table.exclude("steps", ["step"])
        schedule = _schedule([table], "end")
    else:
        table.exclude("stages", ("end", *_STEPPING))
        schedule = _schedule(table["stages"] or [], "until")
    if sum(steps for _, steps in schedule) > limits.STEPS:
        table.refuse("stages", f"have more than {limits.STEPS:,} steps in all. Lengthen the steps.")
    return Time(schedule, **{name: table[name] for name in _SETTINGS})


def _stage(raw: object, key: str, context: Context) -> Table:
    table = Table(raw, key, context, {"until": _DURATION, **_STEPPING})
    table.require("until")
    table.one_of("step", "steps")
    return table


def _schedule(stages: list[Table], end_key: str) -> tuple[tuple[float, int], ...]:
    schedule, start = [], 0.0
    for stage in stages:
        end = stage[end_key]
        if end is None:
            continue
        if end <= start:
            stage.refuse(end_key, f"must be later than the stage before, which ends at {start:g}.")
            continue
        steps = stage["steps"] or (_count_steps(stage, end - start) if stage["step"] else 1)
        schedule.append((end, steps))
        start = end
    return tuple(schedule)


def _count_steps(stage: Table, span: float) -> int:
    ratio = span / stage["step"]
    if ratio > limits.STEPS:
        stage.refuse("step", f"makes {ratio:.3g} steps, over the limit of {limits.STEPS:,}.")
        return 1
    if ratio > 0 and math.isclose(ratio, round(ratio), rel_tol=1e-9):
        return round(ratio)
    steps = max(1, math.ceil(ratio))
    stage.context.notices.append(
        f"{stage.key}.step: {stage['step']:.9g} does not divide the interval of {span:.9g}, "
        f"so it is shortened to {span / steps:.9g} ({steps} steps)."
    )
    return steps
