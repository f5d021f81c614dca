"""Rounding to significant digits, for default settings and for numbers that are shown."""


def round_significant(number: float, digits: int) -> float:
    """Round to `digits` significant decimal digits: 0.012345 to two is 0.012.

    With 12 digits or more it only removes floating-point noise, so that 3 × 0.1 gives 0.3.
    """
    return float(f"{number:.{digits}g}")
