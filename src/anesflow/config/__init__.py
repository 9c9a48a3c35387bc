"""The schema of a study file: its sections, their values, and YAML read as text."""
