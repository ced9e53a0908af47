"""`bnb verify`: tiny instances, a method on trial, and the shrinking of its failure."""
