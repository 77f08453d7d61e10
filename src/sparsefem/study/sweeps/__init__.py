"""Many cases at once, and the store that spares those which are done."""
