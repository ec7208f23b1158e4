"""A canvas that typesets each label once. The pages of a large survey share most of theirs."""

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray


class Canvas(FigureCanvasAgg):
    """For a figure that keeps its size."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self.renderer = _Renderer(*self.get_width_height(physical=True), figure.dpi)

    def get_renderer(self) -> RendererAgg:
        return self.renderer


class _Renderer(RendererAgg):
    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """``y`` runs downward. The text starts at the nearest whole pixel."""
        colour = tuple(gc.get_rgb()[:3] if gc.get_forced_alpha() else gc.get_rgb())
        pixels, left, bottom = _typeset(s, prop.copy(), angle, bool(ismath), colour, self.dpi)
        self.draw_image(gc, round(x) + left, round(self.height - y) + bottom, pixels)


@lru_cache(maxsize=512)
def _typeset(
    text: str, font: FontProperties, angle: float, is_math: bool, colour: Any, dpi: float
) -> tuple[NDArray[np.uint8], int, int]:
    """The RGBA rows from the bottom up, and where their corner lies from the text's start."""
    width, height, descent = RendererAgg(1, 1, dpi).get_text_width_height_descent(
        text, font, is_math
    )
    room = font.get_size_in_points() * dpi / 72  # an em, for what overhangs the measured box
    box = [(x, y) for x in (-room, width + room) for y in (-descent - 2, height + 2)]
    corners = Affine2D().rotate_deg(angle).transform(box)
    left, bottom = np.floor(corners.min(axis=0)).astype(int).tolist()
    right, top = np.ceil(corners.max(axis=0)).astype(int).tolist()
    blank = RendererAgg(right - left, top - bottom, dpi)
    pen = blank.new_gc()
    pen.set_foreground(colour)
    blank.draw_text(pen, -left, top, text, font, angle, is_math)
    return np.asarray(blank.buffer_rgba())[::-1].copy(), left, bottom
