"""Does the warning fire where the drained volume or the settlement is wrong, and only there?"""

import argparse
import csv
import logging
import sys
from pathlib import Path

import numpy as np

from coarse.columns import Column
from poroelastic.process.startup import import_firedrake

#: Errors, as shares of a history's peak; and the shares of such cases that may be misjudged.
_WRONG, _RIGHT, _MISJUDGED = 0.1, 0.02, 0.05


def measure(column: Column, settings: dict[str, object]) -> tuple[float, float, str]:
    """The true error, `mesh_error`, and the warning if there is one."""
    from poroelastic.probes import Probes
    from poroelastic.simulation import Engine

    engine = Engine(column.case().replace(settings))
    probes = Probes(engine.model)
    probes.read(engine.start())
    times, *values = np.transpose(
        [[at.time, *probes.read(at)] for at in engine.integration.states()]
    )
    found = [values[probes.columns.index(name)] for name in ("top.drained", "top.uy")]
    exact = column.exact(times)
    error = (np.abs(found - exact).max(axis=1) / np.abs(exact).max(axis=1)).max()
    warning = "".join(text for text in engine.warnings if "too coarse" in text)
    return float(error), engine.watches.mesh_error()["p"], warning


def main() -> int:
    parser = argparse.ArgumentParser(prog="coarse", description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--seed", type=int, default=10_000)
    parser.add_argument("--cure", action="store_true")
    given = parser.parse_args()
    import_firedrake([])
    logging.getLogger("poroelastic").disabled = True
    rows, cured = [], []
    for seed in range(given.seed, given.seed + given.cases):
        error, estimate, warning = measure(column := Column.draw(seed), {})
        rows.append((seed, error, estimate, bool(warning)))
        if given.cure and warning:
            boxes = {"mesh.cell": "quadrilateral"} if "mesh.cell" in warning else {}
            after, _, again = measure(column, {"mesh.boundary_layers": True} | boxes)
            cured.append((after, bool(again), "Set mesh.boundary_layers" in warning))
    path = Path("results/coarse-meshes.csv")
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("seed", "error", "mesh_error", "warned"), *rows])

    _, errors, _, warned = np.array(rows, float).T
    wrong, right = warned[errors > _WRONG], warned[errors <= _RIGHT]
    print(f"Off by over {_WRONG:.0%}: {wrong.sum():.0f} of {len(wrong)} cases draw the warning.")
    print(f"Within {_RIGHT:.0%}: {right.sum():.0f} of {len(right)} do. Each case is in {path}.")
    if cured:
        after, again, advised = np.array(cured, float).T
        print(
            f"Of {len(cured)} warnings, {advised.sum():.0f} advise mesh.boundary_layers. With it, "
            f"{again.sum():.0f} remain, and the error is {np.median(after):.1%} in the median and "
            f"{after.max():.1%} at most."
        )
    missed = (1 - wrong).sum() > _MISJUDGED * len(wrong)
    return int(missed or right.sum() > _MISJUDGED * len(right))


if __name__ == "__main__":
    sys.exit(main())
