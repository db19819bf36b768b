"""A study whose samples resemble a real data set: a file for each model that is fitted."""
