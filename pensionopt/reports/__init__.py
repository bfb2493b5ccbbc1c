"""Results to the terminal, HTML, JSON, CSV and xlsx. Knows no model: results describe their own tables and charts."""
