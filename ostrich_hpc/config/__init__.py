"""Read, validate and write configurations. Both file formats become the same `Config`."""
