"""What every other folder needs: errors, validation, text files and users' code."""
