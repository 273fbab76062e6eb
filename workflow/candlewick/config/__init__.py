"""The workflow's config: its schema, and loading it."""
