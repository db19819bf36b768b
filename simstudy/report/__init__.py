"""Tables, figures and report.html, from a results folder alone."""
