"""Writing results so that a crash or a spreadsheet cannot harm them."""
