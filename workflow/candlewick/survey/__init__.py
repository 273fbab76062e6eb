"""Exact selection corrections by importance reweighting (Hinton, Kim & Davis 2017)."""
