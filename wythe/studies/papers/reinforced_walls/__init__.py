"""What the four studies of reinforced walls (Metwally 2022) share."""
