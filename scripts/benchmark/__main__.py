"""Run the studies. Each prints its table, and writes it to results/benchmark/."""

import argparse
from pathlib import Path

from benchmark.studies import PROBLEMS, STUDIES


def line(row: tuple[object, ...]) -> str:
    cells = (
        f"{v:.{0 if v >= 100 else 1 if v >= 10 else 2}f}" if isinstance(v, float) else str(v)
        for v in row
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="make benchmark", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)}; default: scripts")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="of the three problems, those with this text")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"{min(unknown)} is not one of {', '.join(STUDIES)}")
    for name in [name for name in PROBLEMS if arguments.only not in name]:
        del PROBLEMS[name]
    if not PROBLEMS:
        parser.error(f"no problem has {arguments.only} in its name")
    folder = Path("results/benchmark")
    folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.studies or ["scripts"]:
        print(f"\n{STUDIES[name].__doc__}\n", flush=True)
        rows = STUDIES[name](arguments.repeats)
        head = next(rows)
        lines = [line(head), line(("---",) * len(head))]
        print(*lines, sep="\n", flush=True)
        for row in rows:
            lines.append(line(row))
            print(lines[-1], flush=True)
        (folder / f"{name}.md").write_text("\n".join(lines) + "\n")


main()
