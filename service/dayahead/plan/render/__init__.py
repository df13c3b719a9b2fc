"""A plan for people: as a page, as spreadsheets and as a summary for the terminal."""
