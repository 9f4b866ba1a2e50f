"""The steps from a file's bytes to clean text cells. `gateway.files.sheets` puts them together."""
