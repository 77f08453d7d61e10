"""The formats of computer graphics, which hold only surfaces."""
