"""Distances from a trained model."""
