"""Samples from a user's own function, with the true values that the user gives."""
