"""Any table as people save it: encodings, sheets, headings, numbers and units."""
