"""What the provers share: polynomial arithmetic, normal forms, and reasoning about signs."""
