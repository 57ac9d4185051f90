"""pvn converge CASE.yaml --tolerance 1e-5 --write TUNED.yaml"""

import os
from pathlib import Path

from pvn.cli import COMMANDS
from pvn.cli.arguments import Parser, duration, split_petsc_options
from pvn.errors import InputError
from pvn.parallel.startup import start_command

_DEFAULT_BUDGET = 10 * 60  # seconds
_DEFAULT_TOLERANCE = 1e-4


def main(words: list[str]) -> int:
    parser = Parser("converge", COMMANDS["converge"])
    parser.add_case()
    parser.add_argument(
        "--tolerance",
        type=float,
        default=_DEFAULT_TOLERANCE,
        help="of the relative error of rho and of each observable (the case's accuracy, or 1e-4)",
    )
    parser.add_argument("--write", type=Path, metavar="TUNED.yaml", help="where the tuned case goes")
    parser.add_argument(
        "--budget",
        "--max-wall-time",
        type=duration,
        default=_DEFAULT_BUDGET,
        metavar="HH:MM:SS",
        help="give up after this long (the case's budget, or 10:00)",
    )
    own, options = split_petsc_options(words, ("--write", "--set"))
    arguments = parser.parse_args(own)
    if not 0 < arguments.tolerance < 1:
        parser.error(f"--tolerance: expected a number between 0 and 1, found {arguments.tolerance:g}")
    world = start_command(options)

    from pvn.automatic.budget import Budget
    from pvn.case import dump_case, revise
    from pvn.case.methods import FASTEST
    from pvn.case.unused import unused_keys
    from pvn.diagnostics.warning_log import WarningLog
    from pvn.parallel.communicator import Communicator
    from pvn.parallel.petsc import check_viewers
    from pvn.parallel.shared_case import share_case
    from pvn.results import files, folder
    from pvn.runtime.lines import printer, table_lines
    from pvn.runtime.petsc_options import warn_of_unused_options
    from pvn.studies.converge import converge

    comm, target = Communicator(world), arguments.write
    say = printer(comm)
    case = share_case(comm, arguments.case, arguments.set)
    check_viewers(comm)
    if target and not comm.on_root(lambda: os.access(target.parent, os.W_OK) and not target.is_dir()):
        raise InputError(f"--write: cannot write the file {target}")
    for line in table_lines(case):
        say(line)
    if not (case.is_automatic or case.gives("time.method") or case.gives("grid.order")):
        say(f"The case names no time.method, so {FASTEST} is used.")
        case = revise(case, {"time.method": FASTEST})
    log = WarningLog(comm, case.ignore_warnings, channel="stderr")
    for text in unused_keys(case):
        log.remark("unused", text)
    parser.set_defaults(tolerance=case.accuracy or _DEFAULT_TOLERANCE, budget=case.budget or _DEFAULT_BUDGET)
    arguments = parser.parse_args(own)  # again, since a flag wins over the case, and the case over the default
    with case.origin.locating():
        tuned = converge(case, arguments.tolerance, Budget(arguments.budget, comm, say))
    warn_of_unused_options(log)

    def write() -> None:
        if target.exists():
            with files.writing(target):
                aside = target.rename(folder.unused_name(target))
                say(f"Moved the earlier {target} to {aside}")
        output = tuned.case.output
        if "output.directory" not in case.origin.lines.keys() | case.origin.overridden:
            output = output.model_copy(update={"directory": None})  # so that it follows the new file's name
        header = (
            f"# Tuned by pvn converge. The relative error of rho, and of any observable, is about {tuned.error:.1e}.\n"
        )
        files.write_text(target, header + dump_case(tuned.case.model_copy(update={"output": output})))
        say(f"Wrote {target}")

    if target:
        comm.on_root(write)
    return 0
