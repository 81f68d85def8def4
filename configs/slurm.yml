# benchopt run . --config configs/paper.yml --parallel-config configs/slurm.yml
# Tested with submitit's local executor, NOT ON A CLUSTER. Needs the `slurm` extra, and this folder
# on a file system that the nodes share. Times compare only between nodes of one kind, so add
# `slurm_partition` or `slurm_constraint` for your site.
backend: submitit
# Each run is one task of a job array, and the arrays are submitted one after another. This must
# be below the site's limit, which `scontrol show config | grep MaxArraySize` prints.
max_array_size: 1000
slurm_array_parallelism: 50
# benchopt's default, 1.5 times the budget, leaves no time to import and to compile.
slurm_time: "00:10:00"
slurm_cpus_per_task: 1  # at least the objective's `threads`
slurm_mem: 4G
