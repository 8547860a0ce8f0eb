"""Maps and sums over threads or over a Dask cluster."""
