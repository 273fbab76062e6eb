"""The two Stan engines, behind one interface."""
