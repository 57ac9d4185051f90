"""pvn steady CASE.yaml"""

from pvn.cli import COMMANDS
from pvn.cli.arguments import Parser, split_petsc_options
from pvn.cli.collector import loading
from pvn.parallel.startup import start_command
from pvn.runtime.signals import Signals


def main(words: list[str]) -> int:
    epilog = "The case needs neither `initial` nor `time`. The linear solve takes PETSc options that begin -steady_."
    parser = Parser("steady", COMMANDS["steady"], epilog=epilog)
    parser.add_case()
    parser.add_argument("--output", metavar="DIR", help="the results folder")
    parser.add_argument("--strict", action="store_true", help="fail if there is a warning")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    own, options = split_petsc_options(words, ("--output", "--set"))
    arguments = parser.parse_args(own)
    with loading():
        world = start_command(options)

        from pvn.case.steady import for_steady_state
        from pvn.diagnostics.warning_log import WarningLog
        from pvn.parallel.communicator import Communicator
        from pvn.parallel.petsc import check_viewers
        from pvn.parallel.shared_case import share_case
        from pvn.runtime.options import RunOptions
        from pvn.runtime.steady_job import run_steady_job

    comm = Communicator(world)
    case = share_case(comm, arguments.case, arguments.set, arguments.output, for_steady_state)
    check_viewers(comm, to_be_made=case.output.directory)
    log = WarningLog(comm, case.ignore_warnings, strict=arguments.strict, channel="stderr")
    # There is no checkpoint to write, so signals keep their usual effect.
    run_steady_job(case, log, RunOptions(Signals(), owns_petsc_options=True), arguments.quiet)
    return 0
