"""The Wigner function as an animated GIF, with a frame for each snapshot."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from pvn.plots.labels import labelled, time_label, units_of
from pvn.plots.phase_space import draw_field, draw_level_sets
from pvn.plots.ranges import p_range, x_range
from pvn.plots.runs import Run, spread
from pvn.plots.scales import LINEAR, Scale
from pvn.plots.style import panels
from pvn.results import folder
from pvn.results.files import writing
from pvn.results.snapshot import Snapshot

MOST_FRAMES = 300
_PIXELS = 300  # along x and along p
_DPI = 90
# The ranges and the colour scale are fixed beforehand from a sample, which costs less than every frame would.
_SAMPLED_FRAMES, _SAMPLED_EVERY = 24, 3  # the second is in pixels
_MOVIE_MS = 6000  # how long a movie lasts, if each frame then stays within these limits
_SHORTEST_FRAME_MS, _LONGEST_FRAME_MS = 50, 500


def write_movie(runs: Sequence[Run], path: Path, scale: Scale = LINEAR) -> Path:
    """Several runs play side by side, each showing its snapshot nearest in time. One snapshot is held at a time."""
    paths = [folder.listing(run.result.directory, "snapshot") for run in runs]
    times = [run.result.times[: len(own)] for run, own in zip(runs, paths, strict=True)]
    frames = spread(max(times, key=len), MOST_FRAMES)

    def nearest(index: int, t: float) -> Snapshot:
        return Snapshot(paths[index][np.abs(times[index] - t).argmin()])

    def sample() -> Iterator[Snapshot]:
        return (nearest(index, t) for index in range(len(runs)) for t in spread(np.array(frames), _SAMPLED_FRAMES))

    x = np.linspace(*x_range(sample(), scale.framing), _PIXELS)
    p = np.linspace(*p_range(sample(), scale.framing), _PIXELS)
    limit = max(np.abs(snapshot.wigner(p[::_SAMPLED_EVERY], x[::_SAMPLED_EVERY])).max() for snapshot in sample())
    norm, units = scale.norm(limit), units_of(runs)
    x_label, p_label = labelled("$x$", units.of("x")), labelled("$p$", units.of("p"))
    w_label = labelled("$W(x, p)$", units.of("W"))
    figure, (row,) = panels(1, len(runs), width=4.2, height=3.4, sharey=True)
    blank = draw_field(row[0], np.zeros((2, 2)), x, p, norm)
    figure.colorbar(blank, ax=row, label=w_label, ticks=scale.ticks(limit)).minorticks_off()
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)

    def draw(t: float) -> Image.Image:
        for index, (axes, run) in enumerate(zip(row, runs, strict=True)):
            snapshot = nearest(index, t)
            axes.clear()
            draw_field(axes, snapshot.wigner(p, x), x, p, norm)
            draw_level_sets(axes, run, snapshot, x, p)
            title = f"{run.label}, {time_label(snapshot.t, units)}"
            axes.set(xlabel=x_label, ylabel=p_label if index == 0 else "", title=title)
        canvas.draw()
        figure.set_layout_engine("none")  # or the panels would jitter from frame to frame
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize()

    first, *rest = map(draw, frames)
    frame_ms = min(max(_MOVIE_MS // len(frames), _SHORTEST_FRAME_MS), _LONGEST_FRAME_MS)
    with writing(path, advice="Choose another --output"):
        first.save(path, save_all=True, append_images=rest, duration=frame_ms, loop=0)
    return path
