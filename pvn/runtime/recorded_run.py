"""One run on a fixed grid, written to the job's folder."""

import contextlib
import json
import time
from typing import Any

from pvn.case import Case
from pvn.diagnostics.monitor import Monitor, StopReason
from pvn.diagnostics.warning_log import WarningLog
from pvn.errors import CaseError, InputError, PvnError, PvnWarning, RunError
from pvn.results import files, folder
from pvn.runtime.callback import Callback
from pvn.runtime.claim import Claim
from pvn.runtime.disk_room import checked_disk_use
from pvn.runtime.lines import opening_lines, printer
from pvn.runtime.options import RunOptions
from pvn.runtime.petsc_options import UnusedOptions
from pvn.runtime.progress import Progress
from pvn.runtime.recorder import Recorder
from pvn.runtime.restart import Restart, warn_of_restart
from pvn.runtime.stop import Stop
from pvn.runtime.summary import summarise
from pvn.simulation import Simulation, build_simulation


class RecordedRun:
    """Every method is collective. A subclass may add to how the folder is opened, and the run watched and judged."""

    def __init__(self, case: Case, claim: Claim, log: WarningLog, options: RunOptions) -> None:
        self.case, self.claim, self.log, self.options, self.comm = case, claim, log, options, log.comm
        self.began = time.perf_counter()
        self.seconds: dict[str, float] = {}

    def record(self, restart: Restart) -> dict[str, Any]:
        """Run from the restart's state, or from the start, and return the summary."""
        claim, log = self.claim, self.log
        log.restore(restart.resume.warnings)
        disk_use = checked_disk_use(self.case, claim.path, self.comm, restart.saved.t if restart.saved else None)
        with build_simulation(self.case, self.comm, log, restart.saved) as simulation:
            self.seconds["setup"] = time.perf_counter() - self.began
            self.open_folder(restart)
            with contextlib.closing(Recorder(claim.path, simulation, restart)) as recorder:
                warn_of_restart(restart, self.case, recorder.lacks_rows, log)
                resumed_from = claim.given / restart.path.name if restart.path else None
                printer(self.comm, self.options.quiet)(opening_lines(simulation, resumed_from, disk_use))
                return self._march_and_summarise(simulation, recorder)

    def open_folder(self, restart: Restart) -> None:
        self.claim.open(keep_results=restart.saved is not None)

    def further_monitors(self, simulation: Simulation) -> list[Monitor]:
        return []

    def judge(self, simulation: Simulation, stop: StopReason | None) -> dict[str, Any]:
        """Return further entries for the summary of a run that has finished or was stopped."""
        return {}

    def _march_and_summarise(self, simulation: Simulation, recorder: Recorder) -> dict[str, Any]:
        """Write summary.json however the run ends."""
        comm, log, first_step = self.comm, self.log, simulation.now.step

        def give_final_warnings() -> None:
            if log.channel == "python" or self.options.quiet:  # otherwise the closing lines give them
                log.conclude()

        def write_summary(ending: StopReason | Exception | None, further: dict[str, Any]) -> dict[str, Any]:
            summary = summarise(simulation, ending, first_step, self.seconds | {"output": recorder.seconds}) | further
            save_summary(summary, self.claim)
            return summary

        further: dict[str, Any] = {}
        try:
            began, earlier_output = time.perf_counter(), recorder.seconds
            try:
                stop = self._march(simulation, recorder)
            finally:
                self.seconds["stepping"] = time.perf_counter() - began - (recorder.seconds - earlier_output)
            recorder.finish()
            further = self.judge(simulation, stop)
            log.enforce()
            give_final_warnings()
        except Superseded:
            raise
        except Exception as error:
            comm.confirm(error)
            with contextlib.suppress(PvnError, PvnWarning):  # the first error says more
                give_final_warnings()
            with contextlib.suppress(PvnError):
                if recorder.has_folder():
                    write_summary(error, further)
            if isinstance(error, InputError):  # found on the way, with files already written
                raise RunError(str(self.case.origin.locate(error) if isinstance(error, CaseError) else error)) from None
            raise
        return write_summary(stop, further)

    def _march(self, simulation: Simulation, recorder: Recorder) -> StopReason | None:
        case, comm, options = self.case, self.comm, self.options
        stop = Stop(comm, options.signals, options.deadline, case.output.checkpoint_minutes, simulation.subdomain.grid)
        monitors = [stop, recorder, *self.further_monitors(simulation)]
        if options.callback:
            monitors.append(Callback(options.callback))
        if options.owns_petsc_options:
            monitors.append(UnusedOptions(self.log))
        with contextlib.ExitStack() as cleanup:
            if comm.is_root and not options.quiet:
                monitors.append(cleanup.enter_context(contextlib.closing(Progress(simulation.now, case.time.end))))
            comm.reset_counters()
            return simulation.march(monitors)


class Superseded(Exception):
    """Raised by `judge` on every rank, if the run is to be made again. It then gets no summary."""


def save_summary(summary: dict[str, Any], claim: Claim) -> None:
    """Collective."""
    text = json.dumps(summary, indent=2) + "\n"
    claim.comm.on_root(lambda: files.write_text(claim.path / folder.SUMMARY, text))
