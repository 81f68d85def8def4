"""The measurements behind `benchmark-accel reproduce`: Table 1 and the three theorems."""
