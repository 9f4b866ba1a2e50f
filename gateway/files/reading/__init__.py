"""The steps from a file's bytes to clean text cells. `gateway.files.sheets` puts them together.

It may import `domain.model`, and `layouts` and `csv_text` of `gateway.files`.
"""
