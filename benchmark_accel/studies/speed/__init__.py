"""Time `solve` against the outside libraries, and measure how it scales."""

from benchmark_accel.studies.speed.study import measure_speed

__all__ = ["measure_speed"]
