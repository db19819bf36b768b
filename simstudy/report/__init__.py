"""Tables, figures and report.html, from a results folder alone."""

import simstudy.base.rich_first  # noqa: F401
