# benchopt run . --config configs/speed/lasso.yml
# Ill-conditioned LASSO problems, against coordinate descent and LARS.
dataset:
  - lasso[design=diabetes-cubic,reg=0.01,l2=0,loss=squared]
  - lasso[design=breast-cancer-quadratic,reg=0.003,l2=0,loss=squared]
  - lasso[design=breast-cancer-quadratic,reg=0.01,l2=0,loss=squared]
  - lasso[design=wine-cubic,reg=0.005,l2=0,loss=squared]
  - lasso[design=correlated,reg=0.005,l2=0,loss=squared]
solver:
  - solve
  - ACV-I[backend=auto]
  - scikit-learn[form=[gram-cd,lars,cd]]
  - skglm[form=[anderson-cd,gram-cd,greedy-gram-cd]]
  - celer[form=[pruned,unpruned]]
objective: "*[target=1e-6]"
n-repetitions: 5
timeout: 0.3
output: speed-lasso
plot: false
