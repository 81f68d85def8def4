# benchopt run . --config configs/steps/seen.yml
# The automatic steps against constant ones, where the rule was developed.
dataset:
  - fused-lasso[design=digits,reg=0.01,sparsity=1,l2=0]
  - tv-denoising[size=48]
  - lasso[design=diabetes-cubic,reg=0.01,l2=0,loss=squared]
  - lasso[design=breast-cancer-quadratic,reg=0.003,l2=0,loss=squared]
  - fused-lasso[design=diabetes-cubic,reg=0.005,sparsity=1,l2=0]
  - fused-lasso[design=breast-cancer-quadratic,reg=0.002,sparsity=1,l2=0]
  - lasso[design=breast-cancer,reg=0.01,l2=0,loss=logistic]
  - huber-tv
  - constrained[design=diabetes-cubic,redundant=0,l2=1e-5]
  - consensus
  - tv-deblurring[size=48]
  - simulated[regime=nonsmooth]
solver:
  - ACV-I[backend=auto,steps=[auto,best,best-fine]]
objective: "*[target=1e-6,max_iter=100000]"
no-timeout: true
output: steps-seen
plot: false
