"""Parameters of a model, fitted with a known cause or together with the causes."""
