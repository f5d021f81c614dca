"""Error measures, their confidence intervals, and fitted orders and decay rates."""
