"""Jobs: reconstructing recordings. The SQL rows are the record, and Dask only executes."""
