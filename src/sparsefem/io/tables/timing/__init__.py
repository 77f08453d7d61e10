"""From the cells that tell the time to the time since the start."""
