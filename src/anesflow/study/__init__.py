"""Reading a study file into its conditions."""
