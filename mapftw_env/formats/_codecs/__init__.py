"""One module for each family of files: its recognisers, readers and writers."""
