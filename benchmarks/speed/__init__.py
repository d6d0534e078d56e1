"""Speed and memory. Each part has a generator ``figures()``."""
