"""The few lines that open a run, and those that close it."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pvn.case import Case
from pvn.case.load import as_data
from pvn.case.table import Table
from pvn.duration import duration_text
from pvn.parallel.communicator import Communicator
from pvn.simulation import Simulation


def printer(comm: Communicator, quiet: bool = False) -> Callable[[str], None]:
    """Return a function that prints from the first rank alone, unless the run is quiet."""

    def say(text: str) -> None:
        if comm.is_root and not quiet:
            print(text, flush=True)

    return say


def opening_lines(simulation: Simulation, resumed_from: Path | None) -> str:
    case, now, subdomain = simulation.case, simulation.now, simulation.subdomain
    ranks = subdomain.comm.size
    size = f"{case.time.method}, {subdomain.grid}, {now.last_step - now.step} steps on {ranks} rank{'s' * (ranks > 1)}"
    if resumed_from:
        size += f", from t = {now.t:g} in {resumed_from}"
    return "\n".join([size, *table_lines(case)])


def table_lines(case: Case) -> list[str]:
    """Return a line for each table in the case, which says what was read from it."""
    return [f"  {key}: {table.describe()}" for key, table in _tables("", as_data(case))]


def _tables(key: str, value: Any) -> Iterator[tuple[str, Table]]:
    if isinstance(value, Table):
        yield key, value
    elif isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _tables(f"{key}.{name}".lstrip("."), item)


def closing_lines(summary: dict[str, Any], directory: Path) -> str:
    ending = "Finished" if summary["status"] == "finished" else f"Stopped by {summary['stop_reason']}"
    seconds, warnings, errors = summary["seconds"], summary["warnings"], summary["estimated_error"]
    count = f"{len(warnings) or 'no'} warning{'s' * (len(warnings) != 1)}"
    if ignored := [text.rpartition(" ")[2] for text in summary["ignored_warnings"]]:
        count += f", apart from the ignored {' '.join(ignored)}"
    changes = ", ".join(f"{name} {value:+.1e}" for name, value in summary["changes"].items())
    lines = [
        f"{ending} at t = {summary['t']:.6g}, after {summary['steps']} steps, with {count}.",
        f"  change since t = 0: {changes}",
        f"  time: set-up {duration_text(seconds['setup'])}, stepping {duration_text(seconds['stepping'])}, "
        f"output {duration_text(seconds['output'])}",
        f"  results: {directory}" + ("; continue with --restart" if summary["status"] == "stopped" else ""),
        f"  estimated error of rho: {errors['rho']:.0e}",
    ]
    lines += [
        f"  {name} = {found['value']:.6g} ± {found['error']:.0e}" for name, found in errors["observables"].items()
    ]
    lines += [f"  - {text}" for text in warnings]
    return "\n".join(lines)
