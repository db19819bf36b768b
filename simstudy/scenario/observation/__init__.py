"""What is seen of the event times: accrual, entry, dropout, the cut and rounding."""
