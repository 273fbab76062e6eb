"""The Python API. `candlewick/__init__.py` lists its names, and loads each on first use."""
