"""From users' files to checked values, with file and line in every error."""
