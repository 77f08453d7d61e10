"""What all methods share: the data term, the steps that they report, and the driver."""
