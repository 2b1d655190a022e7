"""What is written when."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from poroelastic.files.atomic import replace_text, synchronise, writing
from poroelastic.physics.fields import Fields
from poroelastic.physics.model import Model
from poroelastic.process import garbage
from poroelastic.results.checkpoint import Checkpoints, Watched
from poroelastic.results.frames import FrameWriter
from poroelastic.results.probes import ProbeWriter
from poroelastic.solvers.integration import Integration
from poroelastic.solvers.log import logged
from poroelastic.solvers.state import State
from poroelastic.solvers.steps.timeline import ROUNDING

_FRAMES = 50
#: With automatic steps, so few jumps get a frame on either side: that is where fields peak.
_FEW_JUMPS = 10
_FRAMES_PER_COLLECTION = 200
_CHECKPOINT_SECONDS = 60


class Recorder:
    """`last_step` is None where the steps are automatic."""

    def __init__(
        self,
        folder: Path,
        model: Model,
        integration: Integration,
        watches: Watched,
        last_step: int | None,
    ) -> None:
        self._folder, self._output, self._comm = folder, model.case.output, model.domain.comm
        self._control, self._end = integration.control, integration.schedule.end
        self._every, self._times = self._output.every, set(self._output.times or ())
        if self._every is None and last_step is not None and not self._times:
            self._every = max(round(last_step / _FRAMES), 1)
        jumps = integration.timeline.jumps
        self._jumps = set(jumps.tolist() if len(jumps) <= _FEW_JUMPS else ())
        self.probes = ProbeWriter(folder, model)
        self.checkpoints = Checkpoints(folder, model, integration, watches)
        wanted = self._output.fields and (self._every != 0 or self._times)
        self._frames = FrameWriter(folder, model.domain) if wanted else None
        self._written = 0
        self._next_checkpoint = time.monotonic() + _CHECKPOINT_SECONDS

    def record(self, step: int, state: State, fields: Callable[[State], Fields]) -> None:
        with logged("output"):
            due = self._frame_due(step, state)
            self.probes.write(state, frame=due or self.is_last(state))
            if self._frames and due:
                named = map(fields(state).named, self._output.fields)
                self._frames.write(
                    step, state.time, {k: f for part in named for k, f in part.items()}
                )
                self._written += 1
                # The Functions of a frame's fluxes sit in cycles.
                garbage.release(self._comm, self._written % _FRAMES_PER_COLLECTION == 0)

    def is_last(self, state: State) -> bool:
        return state.time >= self._end * (1 - ROUNDING)

    def checkpoint_due(self, step: int, state: State) -> bool:
        """By this rank's clock, so the ranks may disagree."""
        every = self._output.checkpoint_every
        if self.is_last(state):
            return True
        if every is None:
            return time.monotonic() >= self._next_checkpoint
        return step % every == 0

    def checkpoint(self, step: int, state: State) -> None:
        started = time.monotonic()
        with logged("output"):
            # A checkpoint vouches for the rows and the frames before it.
            with writing(self._comm, self._folder):
                synchronise([*self.probes.paths, self._folder / "solution.pvd"])
                if self._frames:
                    if not self.is_last(state):
                        synchronise(self._frames.unsynchronised)
                    self._frames.unsynchronised.clear()
            self.checkpoints.write(step, self.probes.memory())
        now = time.monotonic()
        self._next_checkpoint = now + max(_CHECKPOINT_SECONDS, 50 * (now - started))

    def _frame_due(self, step: int, state: State) -> bool:
        last = self.is_last(state)
        if state.time in self._times or (
            last and max(self._times, default=0) >= self._end * (1 - ROUNDING)
        ):
            return True
        if self._every == 0:
            return False
        if last or state.formula is None:
            return True
        if self._every:
            return step % self._every == 0
        if self._times or self._control is None:
            return False
        span = state.formula.earlier[0], state.time
        before, now = map(self._control.progress, span)
        return not self._jumps.isdisjoint(span) or int(_FRAMES * now) > int(_FRAMES * before)

    def finish(self, summary: dict[str, Any]) -> None:
        path = self._folder / "summary.json"
        with writing(self._comm, path):
            if self._comm.rank == 0:
                replace_text(path, json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
