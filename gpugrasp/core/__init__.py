"""What a problem offers to the strategies."""
