"""What a model sees of a window. Each is a function of windows × channels × samples."""
