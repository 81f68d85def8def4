"""What ties the library to benchopt. New solvers derive from a class in `harness.solvers`."""
