"""A case with its output folder: what `pvn.run` and the command line both do."""

import contextlib
from typing import Any

from pvn.case import Case
from pvn.diagnostics.warning_log import WarningLog
from pvn.runtime.claim import Claim
from pvn.runtime.lines import closing_lines, printer
from pvn.runtime.options import RunOptions
from pvn.runtime.recorded_run import RecordedRun
from pvn.runtime.restart import Restart, find_restart
from pvn.stationary import prepare_initial


def run_job(case: Case, log: WarningLog, options: RunOptions) -> dict[str, Any]:
    """Run the case, and return its summary. Nothing is written until nothing can refuse it. Collective."""
    say = printer(log.comm, options.quiet)
    with case.origin.locating(), contextlib.closing(Claim(case, log, say, options.restart)) as claim:
        prepare_initial(case, log)
        summary = run_in(claim, case, log, options)
        say(closing_lines(summary, case, claim.given))
    return summary


def run_in(claim: Claim, case: Case, log: WarningLog, options: RunOptions) -> dict[str, Any]:
    """Run a case whose initial state is prepared in the claim's folder, and return its summary. Collective."""
    if case.is_automatic:
        from pvn.runtime.automatic_job import AutomaticJob  # so that a fixed grid need not wait for it

        return AutomaticJob(case, claim, log, options).run()
    run = RecordedRun(case, claim, log, options)
    return run.record(find_restart(claim.path, case, log.comm) if claim.resume() else Restart())
