"""Models, the basket, and the Euler and Milstein steps."""
