"""Who runs the stages: this process, Prefect tasks, or Dask workers."""
