"""Using an exported model: on a recording, or on a live stream."""
