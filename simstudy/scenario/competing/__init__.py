"""Causes that end a subject's follow-up before the event of interest can happen."""
