"""Surveys simulated from UNITY, and what is learnt from them."""
