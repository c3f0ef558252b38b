"""What food diaries export."""
