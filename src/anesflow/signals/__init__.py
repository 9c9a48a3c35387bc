"""From a raw signal to a model's windows, on arrays: the same in a job, on a file and live."""
