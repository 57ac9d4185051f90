"""Shared by the benchmarks. Import it first: it keeps BLAS to one thread, and puts the checkout on the path."""

import json
import os
import subprocess
import sys
import tempfile
import timeit
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT))


def print_table(header: list[str], rows: list[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)


def print_dgemm_rate(size: int = 1000) -> None:
    """The ratios to an FFT code depend on it."""
    import numpy as np

    matrix = np.ones((size, size))
    seconds = min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=8))
    print(f"dgemm on one core: {2 * size**3 / seconds / 1e9:.0f} GFlop/s\n")


def timed_run(case: Any, settings: Sequence[str] = ()) -> tuple[float, Any, dict[str, Any]]:
    """Run a case by pvn.run. Return the seconds of set-up and stepping, the last snapshot and the summary."""
    import pvn
    from pvn.case import load_case
    from pvn.case.load import as_data

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", pvn.PvnWarning)
        result = pvn.run(as_data(load_case(case, settings)), folder)
        summary = result.summary
        return summary["seconds"]["setup"] + summary["seconds"]["stepping"], result.snapshot(), summary


def launched_run(example: str | Path, *words: str, ranks: int = 1) -> dict[str, Any]:
    """Run an example, or a case file, in new processes, whose memory is theirs alone, and return the summary."""
    with tempfile.TemporaryDirectory() as folder:
        case = example if isinstance(example, Path) else ROOT / "pvn" / "examples" / f"{example}.yaml"
        command = [ROOT / "scripts" / "run", "-n", str(ranks), case, "--output", folder, "--quiet", *words]
        subprocess.run(command, env=os.environ, check=True, stdin=subprocess.DEVNULL, capture_output=True)
        return json.loads(Path(folder, "summary.json").read_text())
