"""The fuel that a furnace is expected to burn, and the finding when it burns more."""
