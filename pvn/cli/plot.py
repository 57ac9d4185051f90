"""pvn plot DIR..."""

from pathlib import Path

from pvn.cli import COMMANDS
from pvn.cli.arguments import Parser
from pvn.cli.collector import drawing, loading


def main(words: list[str]) -> int:
    parser = Parser("plot", COMMANDS["plot"])
    parser.add_argument("folders", nargs="+", metavar="DIR", help="several are compared")
    parser.add_argument("--output", type=Path, metavar="DIR", help="by default DIR/plots, or ./plots for several")
    parser.add_argument("--format", choices=("png", "pdf"), default="png")
    parser.add_argument("--pdf", dest="format", action="store_const", const="pdf", help="the same as --format pdf")
    parser.add_argument(
        "--times", type=float, nargs="+", metavar="T", help="the snapshots or frames to draw; by default up to six"
    )
    parser.add_argument("--movie", action="store_true", help="also animate the snapshots and frames, as a GIF")
    parser.add_argument(
        "--scale",
        choices=("linear", "log"),
        default="linear",
        help="of the colours of W and of the density; log, a symmetric logarithm, shows faint filaments",
    )
    arguments = parser.parse_args(words)

    with loading():
        from pvn.plots import plot_results

    parent = Path(arguments.folders[0]) if len(arguments.folders) == 1 else Path()
    output = arguments.output or parent / "plots"
    paths = plot_results(arguments.folders, output, arguments.format, arguments.times, arguments.movie, arguments.scale)
    with drawing():
        for path in paths:
            print(path, flush=True)
    return 0
