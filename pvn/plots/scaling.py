"""The figure of a scaling study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pvn.plots.style import COLOURS, panels


def scaling_figure(rows: Sequence[dict[str, Any]], parts: Sequence[str]) -> Figure:
    figure, ((speedup, efficiency, split),) = panels(1, 3, width=3.4, height=2.8)
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    ranks, crowded = column["ranks"], column["oversubscribed"]
    for axes, values, ideal in (
        (speedup, column["speedup"], ranks / ranks[0]),
        (efficiency, column["efficiency"], ranks**0),
    ):
        axes.plot(ranks, ideal, ":", color="0.4", label="ideal")
        axes.plot(ranks, values, "o-", color=COLOURS[0], label="measured")
        if crowded.any():
            axes.plot(
                ranks[crowded], values[crowded], "o", color=COLOURS[1], markerfacecolor="white", label="oversubscribed"
            )
        axes.set_xscale("log", base=2)
        axes.set_xticks(ranks, map(str, ranks))
        axes.set(xlabel="ranks", ylim=(0, None))
    speedup.set_ylabel("speed-up")
    speedup.legend(frameon=False)
    efficiency.set_ylabel("efficiency")
    labels, below = (
        [f"{count}{'*' * bool(flag)}" for count, flag in zip(ranks, crowded, strict=True)],
        np.zeros(len(rows)),
    )
    for part, colour in zip(parts, COLOURS, strict=False):
        split.bar(labels, column[part] / column["seconds"], bottom=below, color=colour, label=part)
        below = below + column[part] / column["seconds"]
    split.set(xlabel="ranks" + " (* oversubscribed)" * bool(crowded.any()), ylabel="share of the time")
    split.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure
