"""The physical units that a user's numbers are in. The engine itself computes with bare numbers."""

from dataclasses import dataclass
from typing import NamedTuple


class Dimension(NamedTuple):
    """What a quantity is, as its powers of length, energy and time."""

    name: str
    example: str
    powers: tuple[float, float, float]


LENGTH = Dimension("a length", "0.5 nm", (1, 0, 0))
ENERGY = Dimension("an energy", "2.5 kJ/mol", (0, 1, 0))
TIME = Dimension("a time", "20 fs", (0, 0, 1))
RATE = Dimension("one over a time", "50/ps", (0, 0, -1))
MASS = Dimension("a mass", "18 amu", (-2, 1, 2))
DIFFUSIVITY = Dimension("a length squared over a time", "2.3e-5 cm^2/s", (2, 0, -1))
VELOCITY = Dimension("a length over a time", "0.1 nm/ps", (1, 0, -1))
INVERSE_ENERGY = Dimension("one over an energy", "0.4 mol/kJ", (0, -1, 0))


@dataclass(frozen=True)
class UnitSystem:
    """The units of length, energy and time, as they are printed."""

    length: str
    energy: str
    time: str
    # In kelvin, if that is how the thermal energy was given.
    temperature: float | None = None

    def __str__(self) -> str:
        return f"{self.length},{self.energy},{self.time}"

    def symbol(self, dimension: Dimension) -> str:
        """Such as nm²/ps."""
        above, below = list[str](), list[str]()
        for unit, power in zip(
            (self.length, self.energy, self.time), dimension.powers, strict=True
        ):
            alone = dimension == ENERGY or not set(unit) & set("/ ·")
            if power:
                text = unit if alone else f"({unit})"
                if abs(power) == 2:
                    text += "²"
                (above if power > 0 else below).append(text)
        return "/".join([" ".join(above) or "1", *below])
