"""What a worker needs to draw a sample. Nothing here imports pydantic or pandas."""
