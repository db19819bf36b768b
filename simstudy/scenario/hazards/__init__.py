"""The event times: each arm's hazard, the frailty and the wait for treatment."""
