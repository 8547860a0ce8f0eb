"""Maps and sums over threads, processes or a Dask cluster."""
