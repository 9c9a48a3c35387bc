"""Running the code of users' own models and representations."""
