"""Where to put the sensors: what each candidate would tell, and the choice among them."""
