"""One entry for each model, representation and scaler. Reading one imports none of its code."""
