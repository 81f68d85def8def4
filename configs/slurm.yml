# benchopt run . --config configs/paper.yml --parallel-config configs/slurm.yml
# NOT TRIED ON A CLUSTER. Needs the `slurm` extra, and this folder on a file system that the nodes
# share. Each run is one task of a job array. Times compare only between nodes of one kind, so
# add `slurm_partition` or `slurm_constraint` for your site.
backend: submitit
# benchopt's default, 1.5 times the budget, leaves no time to import and to compile.
slurm_time: "00:10:00"
slurm_cpus_per_task: 1
slurm_mem: 4G
slurm_array_parallelism: 50
