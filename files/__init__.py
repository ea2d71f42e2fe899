"""What is read from and written to disk: data files, saved results and the HTML report."""
