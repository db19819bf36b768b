"""The language of model terms, for studies, files and Python alike (docs/reference/terms.md).

`formula` reads how terms combine, and `expression` what a transform computes, from the vocabulary
in `functions`. `parse` joins the two into `Term`s, once for each list of terms. `design` turns
those into columns, for a sample or for the subjects of `patterns`.
"""

from simstudy.survival.terms.formula import split_column
from simstudy.survival.terms.parse import Factor, Term, check_terms, evaluate_term, parse_terms

__all__ = ["Factor", "Term", "check_terms", "evaluate_term", "parse_terms", "split_column"]
