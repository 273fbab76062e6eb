"""What every part uses: files, settings, paths and seeds."""
