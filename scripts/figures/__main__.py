"""python -m figures NAME FOLDER full|quick: write NAME.csv and NAME.png to FOLDER.

The words have no dashes, because PETSc reads the command line too.
"""

import importlib
import sys
from pathlib import Path

from figures.job import Job
from poroelastic import ComputationError, InputError

if len(sys.argv) != 4 or sys.argv[3] not in ("full", "quick"):
    sys.exit(__doc__)
job = Job(sys.argv[1], Path(sys.argv[2]), quick=sys.argv[3] == "quick")
try:
    importlib.import_module(f"figures.{job.name}").make(job)
except (InputError, ComputationError) as error:
    sys.exit(f"error: {error}")
