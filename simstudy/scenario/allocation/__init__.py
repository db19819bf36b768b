"""How many subjects there are, and how they come to be in their arms."""
