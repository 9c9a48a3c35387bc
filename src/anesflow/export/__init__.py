"""The stage that exports a model."""
