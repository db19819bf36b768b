"""Performance measures with their Monte Carlo errors, and verdicts against references."""
