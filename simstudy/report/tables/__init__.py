"""Tables: laid out once, then written as text, Markdown, LaTeX, CSV or HTML."""
