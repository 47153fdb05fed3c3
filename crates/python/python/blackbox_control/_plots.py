"""Lines against the round, on Matplotlib, which is imported only when something is drawn."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(
    ax: "Axes | None", lines: Mapping[str, Sequence[tuple[float, float]]], label: str
) -> "Axes":
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need Matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots()[1]
    for name, points in lines.items():
        rounds, values = zip(*points, strict=True)
        ax.plot(rounds, values, marker="o" if len(points) == 1 else "", label=name)
    ax.set(xlabel="round t", ylabel=label)
    ax.legend()
    return ax
