"""Strong scaling: one case on several rank counts. This process starts no MPI; it launches the runs or reads them."""

import csv
import io
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pvn.errors import InputError, RunError
from pvn.results import files, folder
from pvn.results.result import Result
from pvn.results.scaling_row import Part, ScalingRow
from pvn.results.stored_state import StoredState

PARTS: tuple[Part, ...] = ("compute", "halo", "reductions", "output")
AGREEMENT = 1e-7  # relative; far above rounding and the usual solver.tolerance, far below any real fault
_SOLVER_ALLOWANCE = 1000  # times solver.tolerance, since the errors of the steps' solves add up; empirical
_MEGABYTE = 1e6
_RUN_PREFIX = "ranks-"
SEARCH_FOLDER = "search"  # in a study, for the run that finds the grid of an automatic case


def run_folder(study: Path, ranks: int) -> Path:
    return study / f"{_RUN_PREFIX}{ranks}"


def counts_in(study: Path) -> set[int]:
    """Return the rank counts for which a study has a run or a job."""
    suffixes = (path.stem.removeprefix(_RUN_PREFIX) for path in study.glob(f"{_RUN_PREFIX}*"))
    return {int(suffix) for suffix in suffixes if suffix.isdecimal()}


def allowed_difference(solver_tolerance: float) -> float:
    """Return the relative distance within which the answers on two rank counts agree."""
    return max(AGREEMENT, _SOLVER_ALLOWANCE * solver_tolerance)


def command(study: Path, output: Path, ranks: int, launcher: str, options: Sequence[str]) -> list[str]:
    """Return the words that run the study's case. `launcher` has {ranks} where the count goes, or is given -n."""
    if "{ranks}" not in launcher:
        launcher += " -n {ranks}"
    try:
        template = shlex.split(launcher)
    except ValueError as error:
        raise InputError(f"--launcher: {error}") from None
    launcher_words = [word.replace("{ranks}", str(ranks)) for word in template]
    case, output = (study / folder.CASE).absolute(), output.absolute()
    return [*launcher_words, sys.executable, "-m", "pvn", str(case), "--output", str(output), "--quiet", *options]


def launch(words: list[str]) -> None:
    try:
        status = subprocess.run(words, stdin=subprocess.DEVNULL).returncode
    except OSError as error:
        raise RunError(f"cannot start '{words[0]}': {error.strerror}; name another with --launcher") from None
    if status:
        raise RunError(f"this run ended with status {status}: {shlex.join(words)}")


def write_job(study: Path, ranks: int, words: list[str]) -> Path:
    """Nothing of the user's goes into an #SBATCH line, where it could not be quoted."""
    path = study / f"{_RUN_PREFIX}{ranks}.sbatch"
    lines = [
        "#!/bin/bash",
        f"#SBATCH --job-name=pvn-scaling-{ranks}",
        f"#SBATCH --ntasks={ranks}",
        "#SBATCH --exclusive",
        "# Give sbatch your site's --time, --partition and --account.",
        shlex.join(words),
    ]
    files.write_text(path, "\n".join(lines) + "\n")
    return path


def collect(study: Path, counts: Sequence[int]) -> list[ScalingRow]:
    """Return a row for each of these runs that has finished, relative to the one with the fewest ranks."""
    rows: list[ScalingRow] = []
    for ranks in sorted(counts):
        directory = run_folder(study, ranks)
        if not (directory / folder.SUMMARY).exists():
            continue
        summary = Result(directory).summary
        if summary["status"] != "finished":
            continue
        if summary["ranks"] != ranks or summary["first_step"]:
            raise RunError(f"{directory} is not an unbroken run on {ranks} ranks; check --launcher, and run it again")
        seconds = summary["seconds"] | summary["communication"]["seconds"]
        total = seconds["stepping"] + seconds["output"]
        state = _last_state(directory)
        if not rows:
            base_state, base_ranks, base_seconds = state, ranks, total
        rows.append(
            ScalingRow(
                ranks=ranks,
                seconds=total,
                speedup=base_seconds / total,
                efficiency=base_seconds * base_ranks / (total * ranks),
                compute=seconds["stepping"] - seconds["halo"] - seconds["reductions"],
                halo=seconds["halo"],
                reductions=seconds["reductions"],
                output=seconds["output"],
                setup=seconds["setup"],
                megabytes_per_rank=summary["peak_memory_bytes"]["rank"] / _MEGABYTE,
                difference=_difference(state, base_state),
                oversubscribed=summary["oversubscribed"],
            )
        )
    if not rows:
        raise InputError(f"{study} holds no finished run of a scaling study")
    return rows


def _last_state(directory: Path) -> StoredState:
    """Return the newest checkpoint or the newest snapshot, whichever is later."""
    paths = folder.listing(directory, "checkpoint")[-1:] + folder.listing(directory, "snapshot")[-1:]
    states = [StoredState(path) for path in paths]
    return max(states, key=lambda state: state.header.step)


def _difference(state: StoredState, base: StoredState) -> float:
    """Return ‖w − w_base‖₂ / ‖w_base‖₂, or infinity if the two differ in shape or in step."""
    same_shape = state.grid.cells == base.grid.cells and state.grid.modes == base.grid.modes
    if not same_shape or state.header.step != base.header.step:
        return float("inf")
    squared_distance = squared_norm = 0.0
    for (_, w), (_, w_base) in zip(state.pieces(), base.pieces(), strict=True):
        squared_distance += np.sum((w - w_base) ** 2)
        squared_norm += np.sum(w_base**2)
    return float(np.sqrt(squared_distance / (squared_norm or 1)))


def as_csv(rows: list[ScalingRow]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_table(rows: list[ScalingRow]) -> str:
    lines = ["ranks  seconds  speed-up  efficiency  compute  halo  reductions  output  MB/rank  difference"]
    for row in rows:
        compute, halo, reductions, output = (row[part] / row["seconds"] for part in PARTS)
        line = (
            f"{row['ranks']:5}{row['seconds']:9.3g}{row['speedup']:10.2f}{row['efficiency']:12.0%}"
            f"{compute:9.0%}{halo:6.0%}{reductions:12.0%}{output:8.0%}"
            f"{row['megabytes_per_rank']:9.0f}{row['difference']:12.1e}"
        )
        if row["oversubscribed"]:
            line += "  oversubscribed"
        lines.append(line)
    return "\n".join(lines)
