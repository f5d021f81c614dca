"""The page and the report of the study of kinetics."""
