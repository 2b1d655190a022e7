"""The wording of what the commands report."""

import math
from typing import Any

from poroelastic.case import Case
from poroelastic.cli.terminal import duration
from poroelastic.convergence.table import Table
from poroelastic.errors import point_text


def closing(summary: dict[str, Any]) -> str:
    seconds = {name: duration(value) for name, value in summary["seconds"].items()}
    solvers = [
        f"{name} {method}"
        + f" ({summary['iterations'][name]:.1f} iterations)" * (method != "direct")
        for name, method in summary["solvers"].items()
    ]
    norms = ", ".join(f"‖{name}‖ = {value:.7g}" for name, value in summary["norms"].items())
    balance = max(summary["fluid_balance"], summary.get("heat_balance", 0))
    error = ""
    if summary["time_error"] is not None:
        error = (
            f"Automatic steps: the estimated error is {summary['time_error']:.1e} of a field's "
            f"largest change; steps taken again: {summary['rejected_steps']}.\n"
        )
    return (
        f"Done: {summary['steps']} steps in {seconds['total']} "
        f"(set-up {seconds['setup']}, loop {seconds['loop']}).\n"
        + error
        + f"Solvers: {', '.join(solvers)}.\n" * bool(solvers)
        + f"At t = {summary['time']:g}: {norms}. Error of the balance: {balance:.1e}."
    )


def coupling(case: Case, facts: dict[str, Any]) -> str:
    rho = facts["coupling"]

    def number(key: str) -> str:
        return "∞" if math.isinf(facts[key]) else f"{facts[key]:.4g}"

    def condition(key: str) -> str:
        return f"{number(key)}, {'holds' if facts[key] <= 1 else 'fails'} (at most 1)"

    rows = {
        "coupling ρ": number("coupling"),
        "closed-form bound on ρ": number("coupling_bound"),
        "weak coupling condition, Σ C_d² / (c_a c_c)": condition("weak_coupling"),
    }
    if len(case.fluid) > 1:
        rows["small exchange condition, 6β (m - 1) / c_c"] = condition("small_exchange")
    if rho >= 1:
        meaning = "The coupling is strong: the semi-explicit scheme would blow up."
    else:
        orders = "at both orders" if rho < 1 / 3 else "at order 1, but not at order 2"
        meaning = f"The semi-explicit scheme is stable {orders}."
        if facts["weak_coupling"] > 1:
            meaning += " The paper's weak coupling condition is only sufficient; ρ decides."
    if facts["small_exchange"] > 1:
        meaning += " Exchange is implicit, so it is stable beyond the paper's condition."
    width = max(map(len, rows))
    steps = "automatic" if case.time.accuracy else f"{facts['steps']:,}"
    return "\n".join(
        [
            f"{case.name} is valid: {facts['cells']:,} cells, {facts['unknowns']:,} unknowns, "
            f"{steps} steps.",
            *(f"  {name:{width}}  {value}" for name, value in rows.items()),
            meaning,
        ]
    )


def study_progress(table: Table, levels: int) -> str:
    run = table.runs[-1]
    return (
        f"run {len(table.runs)}/{levels}: {run.unknowns:,} unknowns, {run.steps:,} steps, "
        f"{run.scheme}, {duration(run.seconds)}"
    )


def study(table: Table) -> str:
    formats = {"cells": ",", "h": ".3g", "steps": ",", "step": ".3g"}
    grid = [["cells", "h", "steps", "τ"]]
    if automatic := table.runs[0].accuracy is not None:
        formats["accuracy"] = ".3g"
        grid[0][-1:] = ["mean τ", "accuracy"]
    for name in table.references:
        formats |= {f"error_{name}": ".3e", f"order_{name}": ".2f"}
        grid[0] += [name, "order"]
    for row in table.rows():
        grid.append(["-" if row[k] is None else format(row[k], f) for k, f in formats.items()])
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    lines = ["", f"Relative errors in L² at t = {table.time:g}:"]
    lines += ["  ".join(map(str.rjust, line, widths)) for line in grid]
    for kind, words in ("exact", "Against [exact]"), ("next run", "Differences from the next run"):
        if names := [name for name, reference in table.references.items() if reference == kind]:
            lines.append(f"{words}: {', '.join(names)}.")
    if zero := [name for name, norm in table.norms.items() if not norm]:
        lines.append(f"Absolute, as the solution is zero: {', '.join(zero)}.")
    if table.decayed:
        lines.append(
            f"Relative to the peak during the run, as little of it is left: "
            f"{', '.join(table.decayed)}. To study these, set an earlier time.end."
        )
    if automatic:
        lines.append(
            "Automatic steps bound the error over the whole run, so orders in time scatter."
            if table.refine != "h"
            else "Each run chooses its own steps, so orders need errors above time.accuracy."
        )
    if table.refine != "both" and "exact" in table.references.values():
        fixed = "mesh" if table.refine == "tau" else "time steps"
        lines.append(f"These include the error of the {fixed}. To leave it out: --set exact=")
    if len({run.scheme for run in table.runs}) > 1:
        lines.append("The runs differ in their scheme. To compare like with like, set time.scheme.")
    return "\n".join(lines)


def mesh(facts: dict[str, Any]) -> str:
    extent = " × ".join(f"[{point_text(ends)[1:-1]}]" for ends in facts["extent"])
    measures = ("length", "area", "volume")[facts["dimension"] - 2 :]
    lines = [
        f"{facts['cells']:,} cells ({facts['cell_type']}), {facts['vertices']:,} vertices, "
        f"{measures[1]} {facts['volume']:.6g}",
        f"extent: {extent}",
    ]
    for kind, measure in ("regions", measures[1]), ("boundaries", measures[0]):
        lines.append(f"{kind}:" if facts[kind] else f"{kind}: none")
        width = max((len(tag["name"] or "") for tag in facts[kind]), default=0)
        for tag in facts[kind]:
            number = "" if tag["id"] is None else tag["id"]
            lines.append(
                f"  {number:>4}  {tag['name'] or '':{width}}  {measure} {tag['measure']:.6g}"
            )
    return "\n".join(lines)
