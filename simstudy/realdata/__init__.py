"""Real data: reading a file, making a sample of it, and writing what an estimator finds."""
