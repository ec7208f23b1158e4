"""The `horizons` section: surfaces picked from the models by their resistivity."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from aemcore.config.base import NonNegative, Positive, Section
from aemcore.errors import InputError


class Horizon(Section):
    """The first ground in a range of resistivity. With no range, only a conductance is mapped."""

    name: Annotated[str, Field(pattern=r"^\w[\w .-]*$", max_length=50)]
    """Shown on figures, and the start of its files' names."""
    below: Positive | None = None
    """The ground is less resistive than this, in ohm m."""
    above: Positive | None = None
    """The ground is more resistive than this, in ohm m. Give either limit, or both."""
    surface: Literal["top", "base"] = "top"
    """Which side of that ground the depth and the elevation are of."""
    depths: tuple[NonNegative, Positive] | None = None
    """Look only between these depths, in m. The conductance is then of this whole interval."""
    min_thickness: NonNegative = 0.0
    """Pass over ground in the range that is thinner than this, in m."""
    model: Literal["smooth", "sharp", "layered"] | None = None
    """The kind that is mapped, and whose files are in `horizons/` itself: by default the sharp
    one. The other kinds are in folders of their names."""

    @property
    def has_range(self) -> bool:
        return self.below is not None or self.above is not None

    @property
    def rule(self) -> str:
        """Such as "first ground below 40 ohm m"."""
        limits = [f"{word} {x:g}" for word in ("above", "below") if (x := getattr(self, word))]
        text = f"first ground {' and '.join(limits)} ohm m" if limits else "all ground"
        text += f", at least {self.min_thickness:g} m thick" if self.min_thickness else ""
        return text + (" from {:g} to {:g} m".format(*self.depths) if self.depths else "")

    def among(self, kinds: list[str]) -> Self:
        """With its ``model`` set to one of the kinds that a survey has."""
        model = self.model or ("sharp" if "sharp" in kinds else kinds[0])
        if model not in kinds:
            raise InputError(
                f"horizons in the survey's YAML: '{self.name}' is to come from the {model} models, "
                f"but this survey has only {' and '.join(kinds)} ones. Change its `model`."
            )
        return self.model_copy(update={"model": model})

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not (self.has_range or self.depths):
            raise ValueError("give `below` or `above` in ohm m, or `depths` for a conductance")
        if self.below and self.above and self.above >= self.below:
            raise ValueError(
                f"no ground is above {self.above:g} and below {self.below:g} ohm m. Swap the two"
            )
        if self.depths and self.depths[0] >= self.depths[1]:
            raise ValueError("`depths` must be a top and then a deeper bottom. Correct them")
        return self


def _named_apart(horizons: tuple[Horizon, ...]) -> tuple[Horizon, ...]:
    names = [horizon.name.casefold() for horizon in horizons]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"two horizons are named '{name}'. Rename one")
    return horizons


Horizons = Annotated[tuple[Horizon, ...], AfterValidator(_named_apart)]
