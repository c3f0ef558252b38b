"""What blood glucose meters and their logbooks export."""
