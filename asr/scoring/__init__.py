"""Word error rates and what goes with them."""
