# benchopt run . --config configs/quick.yml --parallel-config configs/dask.yml
# A cluster on this machine, reachable on loopback only. Needs the `dask` extra.
# For a cluster that is already running, replace the dask_ lines by `dask_address: tcp://HOST:8786`,
# and give each of its workers one thread (`dask worker --nthreads 1`).
backend: dask
dask_host: 127.0.0.1
dask_dashboard_address: null
dask_n_workers: 2
# Runs that share a process would take turns on its interpreter, and time each other.
dask_threads_per_worker: 1
