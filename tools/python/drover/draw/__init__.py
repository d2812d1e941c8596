"""What `drover report` and `drover replay` hand to Python. Not a public interface."""
