# benchopt run . --config configs/steps/pddy.yml
# PDDY on the fused LASSO problems of the other two. configs/paper.yml runs it everywhere.
dataset:
  - fused-lasso[design=digits,reg=0.01,sparsity=1,l2=0]
  - fused-lasso[design=diabetes-cubic,reg=0.005,sparsity=1,l2=0]
  - fused-lasso[design=breast-cancer-quadratic,reg=0.002,sparsity=1,l2=0]
  - fused-lasso[design=wine-quadratic,reg=0.02,sparsity=1,l2=0]
  - fused-lasso[design=digits,reg=0.01,sparsity=1,l2=0,loss=logistic]
solver:
  - PDDY[backend=auto,steps=[auto,best]]
objective: "*[target=1e-6,max_iter=100000]"
no-timeout: true
output: steps-pddy
plot: false
