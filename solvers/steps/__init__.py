"""When the steps fall, and the formula of each."""
