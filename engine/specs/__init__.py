"""Settings, and the validated specs that are made from them: where every study begins."""
