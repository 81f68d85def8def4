# benchopt run . --config configs/speed/light-denoising.yml
# A weight of half the noise level, where scikit-image is at its strongest.
dataset:
  - tv-denoising[image=china,size=None,weight=0.05]
solver:
  - solve
  - ACV-I[backend=auto]
  - scikit-image[form=[float64,float32]]
objective: "*[target=1e-4,threads=2]"
n-repetitions: 3
timeout: 60
output: speed-light-denoising
plot: false
