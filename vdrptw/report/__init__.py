"""Text, pictures and pages. Users' names stay plain text in all of them."""
