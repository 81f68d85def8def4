# benchopt run . --config configs/paper.yml
# The full comparison: every solver but `auto` and `solve` on every real-data instance, three times, and tuning grids once.
dataset:
  - lasso
  - fused-lasso
  - huber-tv
  - tv-denoising
  - tv-deblurring
  - constrained
  - consensus
  - trend
  - tomography
solver:
  # Untuned, and at each of the eight settings of its grid.
  - ACV-I[steps=all]
  - ACV-Driggs[steps=all]
  - PDDY[steps=all]
  - CV-I[steps=all]
  - APAPC-Condat[steps=all]
  - APAPC-Kovalev[steps=all]
  - OPAPC[steps=all]
  - APDA[steps=all]
  - CP[steps=all]
  - PyProximal[steps=all]
  - copt[steps=all]
  # Untuned only, to save time. Add [steps=all] to tune one.
  - ACV-Plus
  - ACV-II
  - APDTR-I
  - APDTR-II
  - APGD
  - APGE
  - CV-II
  - PD3O
  - PDTR-I
  - PDTR-II
  - FRB
  - PGD
  - FISTA
  # Restarted, adaptive and stochastic rivals, and ADMM; see docs/rivals.md.
  - Halpern-PDHG
  - rAPDHG
  - adaPDM
  - Linesearch-PDHG
  - Adaptive-TOS
  - ADMM
  - SPDHG
  - PDDY-SAGA
  - RandProx
  # What `solve` runs by default. Compare their times with the libraries', not with the NumPy runs.
  - ACV-I[backend=compiled]
  - Active-set
  - Swept-ADMM
  - Working-set
  - Taut-string
  - Edge-ascent
  - Row-action[backend=auto]
  - Interior-point
  # No one form of these libraries is the fastest everywhere.
  - scikit-learn[form=[auto,lars]]
  - skglm[form=[auto,greedy-gram-cd]]
  - celer
  - scikit-image[form=[auto,float32]]
  - CVXPY-Clarabel
  - CVXPY-OSQP
  - CVXPY-SCS
  - Clarabel
  - OSQP
  - SCS
  - HiGHS
  - PDLP
  - liblinear
  - copt-TV1D
objective:
  - "*[repeat_grid=False]"
n-repetitions: 3
timeout: 1500ms
max-runs: 200  # enough for points 10% apart
n-jobs: 2
plot: false  # `benchmark-accel report` draws the figures, and `benchopt plot` its own page
