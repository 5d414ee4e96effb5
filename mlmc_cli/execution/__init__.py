"""Who draws the samples: chunks, threads and Dask."""
