"""What every part uses: files, settings, paths, seeds and threads."""
