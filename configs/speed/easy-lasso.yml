# benchopt run . --config configs/speed/easy-lasso.yml
# Well conditioned or very sparse, where coordinate descent is at its strongest.
dataset:
  - lasso[design=digits,reg=0.01,l2=0,loss=squared]
  - lasso[design=breast-cancer-quadratic,reg=0.3,l2=0,loss=squared]
solver:
  - solve
  - ACV-I[backend=auto]
  - scikit-learn[form=[gram-cd,lars,cd]]
  - skglm[form=[anderson-cd,gram-cd,greedy-gram-cd]]
  - celer[form=[pruned,unpruned]]
objective: "*[target=1e-6]"
n-repetitions: 5
timeout: 0.3
output: speed-easy-lasso
plot: false
