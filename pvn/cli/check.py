"""pvn check CASE.yaml"""

from pvn.cli import COMMANDS
from pvn.cli.arguments import Parser
from pvn.parallel.startup import start_command


def main(words: list[str]) -> int:
    parser = Parser("check", COMMANDS["check"])
    parser.add_case()
    parser.add_argument("--strict", action="store_true", help="fail if there is a warning")
    arguments = parser.parse_args(words)
    world = start_command()

    from pvn.case.steady import if_timeless
    from pvn.diagnostics.warning_log import WarningLog
    from pvn.parallel.communicator import Communicator
    from pvn.parallel.shared_case import share_case
    from pvn.runtime.lines import printer, table_lines
    from pvn.studies.check import describe

    comm = Communicator(world)
    case = share_case(comm, arguments.case, arguments.set, adapt=if_timeless)
    log = WarningLog(comm, case.ignore_warnings, strict=arguments.strict, channel="stderr")
    printer(comm)("\n".join([f"{arguments.case} is a valid case.", *table_lines(case), *describe(case, log)]))
    log.enforce()
    return 0
