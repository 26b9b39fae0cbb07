"""One module for each page: what it measures, what it draws, and a function `page` for its text."""
