"""What each address answers: the page and the JSON API."""
