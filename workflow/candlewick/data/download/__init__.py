"""Fetching public files, verified by checksum."""
