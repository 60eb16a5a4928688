"""Still pictures. Matplotlib is slow to import, so this folder is imported on use."""
