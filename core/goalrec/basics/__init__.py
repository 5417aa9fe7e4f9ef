"""What every layer uses: errors, limits, the spelling of names, observations, progress and writing a file."""
