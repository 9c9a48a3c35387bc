"""An experiment's methods as a paper would give them, from the settings that it ran with."""
