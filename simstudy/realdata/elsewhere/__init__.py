"""Estimates that were made elsewhere, from a user's table to a results folder."""
