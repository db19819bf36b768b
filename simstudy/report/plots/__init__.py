"""The figures of a study. `simstudy.figures` is their public face."""
