"""Light-curve templates."""
