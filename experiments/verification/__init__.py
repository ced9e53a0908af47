"""`bnb verify`: small instances, a method and its rules on trial, and the shrinking of its failure."""
