"""Early exercise: a fitted rule, and the two bounds that it gives. See docs/exercise.md."""
