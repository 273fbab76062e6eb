"""The `Method` protocol, the registry, and one package for each model."""
