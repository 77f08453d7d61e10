"""The refit of leaks: window by window, each judged by the misfit around its own time."""
