"""What a plausible answer looks like: its atoms or its basis, and its cost."""
