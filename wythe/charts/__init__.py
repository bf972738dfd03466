"""Tables in, matplotlib axes out. Knows no other layer."""
