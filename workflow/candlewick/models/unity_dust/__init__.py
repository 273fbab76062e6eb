"""Today's UNITY (Rubin et al. 2023, 2026): intrinsic colour plus dust, with latents integrated."""
