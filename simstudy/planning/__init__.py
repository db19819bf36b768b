"""Planning: how many replicates a precision needs, and which design reaches a goal."""
