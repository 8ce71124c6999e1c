"""How good an answer is. Pure numerics, on runs that have been made."""
