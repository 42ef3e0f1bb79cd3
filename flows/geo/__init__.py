"""Where things are, and how far apart: addresses, travel times and roads."""
