"""Draws a sample, and knows the truth.

There is a folder for each topic: `allocation`, `hazards`, `competing`, `covariates` and
`observation`, and `generator` for a user's function in place of those. In each,

- `keys.py` declares the topic's keys, checks them and builds the topic's model from them;
- `sentences.py` says them in words;
- `families.py`, if there is one, has the keys of each `family`;
- `calibration.py`, if there is one, solves for parameters that are stated by their result;
- the other files are the model, which draws. A worker loads these, so they import no pydantic.

`process.py` joins the models, and `truth/` computes true values from that.
"""
