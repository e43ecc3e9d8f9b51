"""From rough coordinates to the best fit: minimising, and leaving local minima."""
