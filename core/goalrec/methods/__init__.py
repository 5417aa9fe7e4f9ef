"""The recognition methods. Each has its offline estimate and its scorer in one file, named as `--method` names it."""
