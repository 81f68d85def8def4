# The views in benchopt's own page. Its built-in ones are left out: they take the lowest value seen
# for the optimum, and an infeasible iterate can lie below the true one.
plots:
  - who_wins
  - convergence
  - cost_to_target
  - summary
  - profile
  - restored_images
