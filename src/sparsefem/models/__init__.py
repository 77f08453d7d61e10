"""From a cause to its readings, and the adjoint way back."""
