"""What acts on any iteration: the choice of steps, scaling and preconditioning."""
