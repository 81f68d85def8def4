# benchopt run . --config configs/speed/denoising.yml
# TV denoising at full size.
dataset:
  - tv-denoising[image=china,size=None]
  - tv-denoising[image=flower,size=None,weight=0.05,noise=0.05]
  - tv-denoising[image=discs,size=None]
solver:
  - solve
  - ACV-I[backend=auto]
  - scikit-image[form=[float64,float32]]
objective: "*[target=1e-4,threads=2]"
n-repetitions: 3
timeout: 60
output: speed-denoising
plot: false
