"""The estimator contract, and the look-up of estimators by name, file or entry point."""
